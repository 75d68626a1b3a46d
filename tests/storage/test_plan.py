import pytest

from storage import parse_code
from storage.plan import plan_from_wire

WIRE = {
    "kind": "matrix",
    "version": 1,
    "decoder": "local",
    "reads": [3, 6],
    "writes": [0],
    "piece_size": 2,
    "pieces_per_shard": 1,
    "q": 256,
    "rows": ["0102"],
    "raw_inputs": [],
    "raw_outputs": [],
}


def test_a_plan_on_the_wire_is_self_contained():
    plan = plan_from_wire(WIRE)
    assert (plan.decoder, plan.reads, plan.writes) == ("local", (3, 6), (0,))
    assert [bytes(shard) for shard in plan.run([b"\x01\x00", b"\x03\x80"])] == [b"\x07\x1d"]
    assert plan.to_wire() == WIRE


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"kind": "os:system"}, "unknown kind"),
        ({"version": 2}, "version 2"),
        ({"reads": [3, 3]}, "twice"),
        ({"reads": [3, 256]}, "'reads'"),
        ({"reads": [3, True]}, "'reads'"),
        ({"writes": [3]}, "both read and written"),
        ({"reads": [], "rows": [""]}, "reads none"),
        ({"piece_size": -1}, "'piece_size'"),
        ({"piece_size": 1 << 40}, "'piece_size'"),
        ({"pieces_per_shard": 0}, "'pieces_per_shard'"),
        ({"q": 5}, "'q'"),
        ({"q": 2}, r"GF\(2\)"),
        ({"q": 3}, "multiples of 960"),
        ({"rows": ["01"]}, "2 elements"),
        ({"rows": ["01zz"]}, "hex"),
        ({"rows": [258]}, "strings"),
        ({"raw_inputs": [0]}, "only ternary"),
        ({"raw_outputs": [1]}, "'raw_outputs'"),
    ],
)
def test_a_damaged_plan_is_refused(change, message):
    with pytest.raises(ValueError, match=message):
        plan_from_wire(WIRE | change)


@pytest.mark.parametrize("key", WIRE)
def test_no_key_is_optional(key):
    with pytest.raises(ValueError, match=key):
        plan_from_wire({other: value for other, value in WIRE.items() if other != key})


def test_a_plan_is_an_object():
    with pytest.raises(ValueError, match="JSON object"):
        plan_from_wire([WIRE])


@pytest.mark.parametrize("inputs", [[b"ab"], [b"ab", b"c"], [b"abc", b"def"]])
def test_shards_of_the_wrong_size_are_refused(inputs):
    with pytest.raises(ValueError, match="expected buffers"):
        plan_from_wire(WIRE).run(inputs)


def test_a_plan_that_wants_nothing_reads_nothing():
    plan = parse_code("rs:n=6,k=4").layout(100).plan_repair([], frozenset({0}))
    assert plan_from_wire(plan.to_wire()).run([]) == []
