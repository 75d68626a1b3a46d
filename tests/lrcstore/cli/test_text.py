import pytest
import typer

from lrcstore.cli import text
from lrcstore.cli.get import parse_range


@pytest.mark.parametrize(
    ("typed", "size"),
    [
        ("4096", 4096),
        ("12B", 12),
        ("64MiB", 64 * 2**20),
        (" 64 mib ", 64 * 2**20),
        ("64M", 64 * 2**20),
        ("1.5GB", 1_500_000_000),
        ("0.5Ti", 2**39),
    ],
)
def test_sizes(typed, size):
    assert text.parse_size(typed) == size


@pytest.mark.parametrize("typed", ["", "-1", "1,5GB", "1.500", "1e9", "MiB", "5 bits", "٣"])
def test_what_is_not_surely_a_size_is_refused(typed):
    with pytest.raises(ValueError, match="not a size"):
        text.parse_size(typed)


def test_times():
    assert [text.parse_seconds(each) for each in ("0.5", "15m", "7d")] == [0.5, 900, 604_800]
    for typed in ("nan", "inf", "-1", "5ms"):
        with pytest.raises(ValueError, match="not a time"):
            text.parse_seconds(typed)


def test_nothing_that_steers_a_terminal_is_printed():
    assert text.visible("a\x1b[2J\n\x9b\u202e\udcff 한글") == r"a\x1b[2J\n\x9b\u202e\udcff 한글"


def test_ranges():
    spans = [parse_range(each) for each in ("0-0", "bytes=2-9", "1KiB-", "-5")]
    assert spans == [(0, 1), (2, 10), (1024, None), (-5, None)]
    for typed in ("", "5", "-", "-0", "9-2", "1-2-3", "0-1,4-5", "a-b"):
        with pytest.raises(typer.BadParameter):
            parse_range(typed)
