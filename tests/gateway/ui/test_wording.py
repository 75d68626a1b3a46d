import pytest

from gateway.ui import wording


@pytest.mark.parametrize(
    ("count", "shown"),
    [
        (0, "0 B"),
        (1023, "1023 B"),
        (1024, "1.0 KiB"),
        (102_399, "100.0 KiB"),
        (2**20 - 1, "1.0 MiB"),
        (5 * 2**40, "5.0 TiB"),
        (2**61, "2048.0 PiB"),
    ],
)
def test_sizes(count, shown):
    assert wording.size(count) == shown


@pytest.mark.parametrize(
    ("seconds", "shown"),
    [(-3, "0 s"), (119, "119 s"), (120, "2 min"), (3 * 3600, "3 h"), (7 * 86_400, "7 days")],
)
def test_durations(seconds, shown):
    assert wording.duration(seconds) == shown


def test_only_what_cannot_be_seen_is_spelt_out():
    assert wording.visible("é 日本\t\x1b\u202e\udc80") == "é 日本\\t\\x1b\\u202e\\udc80"


def test_header_values_are_read_as_utf8_where_they_are():
    assert [wording.header_text(value) for value in ("Ã©", "é", "日")] == ["é", "é", "日"]
