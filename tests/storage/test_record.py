"""Records are a stored format: the ones written out here must load for ever."""

import json
import random

import pytest

from storage import CodeError, Unrecoverable, code_from_record, parse_code
from storage.codes.registry import FAMILIES
from tests.support.stripes import Stripe

DEFAULT = {
    "kind": "linear",
    "version": 1,
    "spec": "binary-lrc:n=12,r=3,d=4",
    "q": 2,
    "k": 7,
    "pieces_per_shard": 1,
    "columns": [0, 1, 2, 3, 4, 5, 6, "3d", "7a", "49", "2f", "5e"],
    "d": 4,
    "d_exact": True,
    "tiers": [],
    "groups": [[0, 3, 6, 9], [1, 4, 7, 10], [2, 5, 8, 11]],
    "racks": [[0, 1, 2], [3, 4, 5], [6, 7, 8], [9, 10, 11]],
    "cycle": {"length": 12, "polynomial": [1, 0, 1, 1, 0, 1], "standard": [0, 1, 2, 3, 4]},
}
PLAIN = {key: value for key, value in DEFAULT.items() if key != "cycle"} | {
    "spec": "withdrawn:",
    "groups": [],
    "racks": [],
}


def test_a_stored_record_pins_the_bytes_of_its_shards():
    code = code_from_record(DEFAULT)
    assert b"".join(code.encode(bytes([1, 2, 4, 8, 16, 32, 64]))[7:]).hex() == "3d7a492f5e"
    assert code.to_record() == DEFAULT
    assert code.extends(parse_code(DEFAULT["spec"]))


@pytest.mark.parametrize("change", [{"d": 2, "d_exact": False}, {"rateless": False}, {"new": [1]}])
def test_a_record_that_this_release_would_write_otherwise_comes_back_unchanged(change):
    """The catalog refers to a code by the hash of its record."""
    code = code_from_record(DEFAULT | change)
    code.to_record()["columns"].clear()
    assert code.to_record() == DEFAULT | change
    assert code.tolerance == (DEFAULT | change)["d"] - 1


def test_a_record_outlives_its_family():
    code = code_from_record(PLAIN | {"q": 256, "k": 2, "columns": [0, 1, "302"], "d": 2})
    assert code.encode(b"\x80\x01") == [b"\x80", b"\x01", bytes([0x1D ^ 0x03])]
    assert code.decode([None, b"\x01", b"\x1e"], 2) == b"\x80\x01"


@pytest.mark.parametrize("spec", [spec for family in FAMILIES for spec in family.example_specs])
def test_every_code_comes_back_from_its_record(spec):
    code = parse_code(spec)
    restored = code_from_record(json.loads(json.dumps(code.to_record())))
    for name in ("spec", "q", "n", "k", "overhead", "tolerance", "repair_groups", "rack_sets"):
        assert getattr(restored, name) == getattr(code, name), name
    assert restored._new_record() == code.to_record()
    assert restored.encode(bytes(range(251)) * 9) == code.encode(bytes(range(251)) * 9)


@pytest.mark.parametrize("spec", ["binary-lrc:n=12,r=3", "rs:n=14,k=10", "ternary-lrc:n=12,r=2"])
def test_common_records_are_small_enough_for_every_shard_to_carry(spec):
    assert len(json.dumps(parse_code(spec).to_record(), separators=(",", ":"))) < 400


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"kind": "quantum"}, "newer release"),
        ({"version": 2}, "version 2"),
        ({"q": 4}, r"GF\(4\)"),
        ({"q": 5}, "stored codes"),
        ({"k": 13}, "'k'"),
        ({"d": 7}, "distance 7"),
        ({"columns": [0] * 2000}, "'columns'"),
        ({"columns": [0, 1, 2, 3, 4, 5, 7, "3d", "7a", "49", "2f", "5e"]}, "column 6"),
        ({"columns": [0, 1, 2, 3, 4, 5, 6, "bd", "7a", "49", "2f", "5e"]}, "column 7"),
        ({"columns": [0, 1, 2, 3, 4, 5, 6, "3c", "7a", "49", "2f", "5e"]}, "cyclic code it claims"),
        ({"columns": [0] * 12}, "dependent"),
        ({"groups": [[0, 12]]}, "'groups'"),
        ({"tiers": [3, 3]}, "tiers"),
        ({"cycle": DEFAULT["cycle"] | {"standard": [0, 1, 2]}}, "independent"),
        ({"cycle": DEFAULT["cycle"] | {"polynomial": [1, 0, 1, 0, 0, 1]}}, "preserve"),
    ],
)
def test_a_damaged_record_is_refused(change, message):
    with pytest.raises(CodeError, match=message):
        code_from_record(DEFAULT | change)


def test_random_damage_raises_nothing_but_code_errors():
    junk = [None, True, -1, 0, 1, 2, 3, 256, 10**30, 1.5, "", "f", [], [[]], [0], [None], {}]
    chance, refused = random.Random(4), 0
    for _ in range(500):
        record = json.loads(json.dumps(DEFAULT))
        holder = chance.choice([record, record, record["cycle"], record["columns"]])
        keys = list(holder) if isinstance(holder, dict) else range(len(holder))
        holder[chance.choice(keys)] = chance.choice(junk)
        try:
            code = code_from_record(record)
        except CodeError:
            refused += 1
        else:
            assert code.decode(code.encode(b"intact"), 6) == b"intact"
    assert refused > 400


def test_an_overstated_distance_never_yields_wrong_bytes():
    stripe = Stripe(code_from_record(PLAIN | {"d": 6}), 70, piece_size=10)
    with pytest.raises(Unrecoverable):
        stripe.read({0, 3, 6, 9})
