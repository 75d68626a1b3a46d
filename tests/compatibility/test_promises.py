"""What a release has offered, every later one offers."""

import pytest

from tests.compatibility import encodings, surface


@pytest.fixture(scope="module")
def today():
    return surface.today()


def test_nothing_public_has_gone_or_changed(today):
    promised = surface.listed()
    assert {line.split()[0] for line in promised} == {"python", "command", "route", "json"}
    assert set(promised) - set(today) - surface.demands(promised).keys() == set()


def test_nothing_public_asks_for_more_than_it_did(today):
    """Such as a new argument, or a model's field that older gateways do not send."""
    promised = set(surface.listed())
    new = [line for line, asker in surface.demands(today).items() if asker in promised]
    assert set(new) - promised == set()


def test_a_name_keeps_its_meaning():
    promised = encodings.listed()
    assert set(encodings.EXAMPLES) <= promised.keys(), "run python -m tests.compatibility.encodings"
    assert {spec: encodings.encoding_hash(spec) for spec in promised} == promised
