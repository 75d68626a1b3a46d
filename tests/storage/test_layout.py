import random

import pytest

from storage import Fetch, Unrecoverable, parse_code
from storage.codes.registry import FAMILIES
from tests.support.stripes import Stripe

KIB = 1024
NONE = frozenset()
DEFAULT = parse_code("binary-lrc:n=12,r=3,d=4")
RS = parse_code("rs:n=14,k=10")
TERNARY = parse_code("ternary-lrc:n=12,r=2")
ONE_OF_EACH = [family.example_specs[0] for family in FAMILIES]


@pytest.mark.parametrize("spec", ONE_OF_EACH)
def test_ranges_and_repairs_of_any_size_within_the_tolerance(spec):
    code, chance = parse_code(spec), random.Random(spec)
    for size in (0, 1, 961, 16 * KIB + 1, 50_001, code.stripe_capacity(20_000)):
        stripe = Stripe(code, size)
        layout = stripe.layout
        assert {at: len(shard) for at, shard in stripe.shards.items()} == {
            at: layout.shard_size(at) for at in layout.stored
        }
        assert code.layout(size, piece_size=layout.piece_size).stored == layout.stored
        for losses in (0, min(1, code.tolerance), code.tolerance):
            missing = chance.sample(layout.stored, losses)
            start, stop = sorted(chance.randint(0, size) for _ in range(2))
            assert stripe.read(missing, start, stop) == stripe.data[start:stop], (size, missing)
        stripe.check_repair(missing[:2], missing)


@pytest.mark.parametrize("spec", ONE_OF_EACH)
@pytest.mark.parametrize("shard_bytes", [1, 100_000, 4 << 20])
def test_a_stripe_of_full_capacity_has_no_padding(spec, shard_bytes):
    code = parse_code(spec)
    layout = code.layout(code.stripe_capacity(shard_bytes))
    assert layout.piece_size * code.data_pieces == layout.size
    assert layout.size / code.k == pytest.approx(max(shard_bytes, 16 * KIB), rel=0.07)


@pytest.mark.parametrize(
    ("code", "size", "piece_size"),
    [
        (DEFAULT, 0, 0),
        (DEFAULT, 5, 5),
        (DEFAULT, 16 * KIB + 1, 16 * KIB),
        (DEFAULT, 7_000_001, 1_000_064),
        (TERNARY, 1, 960),
        (TERNARY, 20_000, 17_280),
    ],
)
def test_piece_sizes(code, size, piece_size):
    assert code.layout(size).piece_size == piece_size


@pytest.mark.parametrize("code", [DEFAULT, RS])
def test_a_small_object_costs_d_copies_and_is_read_from_one_shard(code):
    layout = code.layout(4 * KIB)
    assert len(layout.stored) == code.tolerance + 1
    assert layout.plan_read(0, 4 * KIB, NONE).fetches == (Fetch(0, 0, 4 * KIB),)
    assert len(layout.plan_repair([0], frozenset({0})).reads) == 1


def test_unstored_positions_never_count_as_missing():
    layout = DEFAULT.layout(100)
    unstored = frozenset(range(12)).difference(layout.stored)
    assert layout.margin(unstored) == 3
    assert layout.plan_read(0, 100, unstored).decoder is None
    with pytest.raises(ValueError, match="stores no shard"):
        layout.plan_repair([min(unstored)], unstored)


def test_an_empty_stripe_keeps_the_shards_of_one_byte_and_repairs_from_nothing():
    stripe = Stripe(DEFAULT, 0)
    assert stripe.shards == dict.fromkeys(DEFAULT.layout(1).stored, b"")
    assert stripe.layout.margin(frozenset({0})) == 2
    assert stripe.check_repair([0], [0]).reads == ()


def test_encoding_and_healthy_reads_copy_nothing_but_the_padded_piece():
    data = bytearray(7 * 20_000 - 3)
    layout = DEFAULT.layout(len(data), piece_size=20_000)
    shards = layout.encode(data)
    assert [shards[at].obj is data for at in range(7)] == [True] * 6 + [False]
    plan = layout.plan_read(19_990, 20_010, NONE)
    assert plan.fetches == (Fetch(0, 19_990, 10), Fetch(1, 0, 10))
    buffers = [bytes(10), bytearray(10)]
    assert all(p.obj is b for p, b in zip(plan.assemble(buffers), buffers, strict=True))


@pytest.mark.parametrize(("code", "sources"), [(DEFAULT, 3), (RS, 10)])
def test_a_short_degraded_range_fetches_only_its_own_columns(code, sources):
    plan = code.layout(code.k << 20).plan_read(5000, 5000 + 4 * KIB, frozenset({0}))
    assert [(fetch.offset, fetch.length) for fetch in plan.fetches] == [(5000, 4 * KIB)] * sources


def test_a_degraded_ternary_range_fetches_whole_units():
    stripe = Stripe(TERNARY, 5 * 96_000)
    plan = stripe.layout.plan_read(1000, 2000, frozenset({0}))
    assert {fetch[1:] for fetch in plan.fetches} <= {(960, 1920), (1024, 2048)}
    assert stripe.read({0}, 1000, 2000) == stripe.data[1000:2000]


@pytest.mark.parametrize("lost", [0, 1])
def test_a_short_range_across_two_shards_stays_short_when_one_is_lost(lost):
    stripe = Stripe(RS, 10 * 64 * KIB)
    start, stop = 64 * KIB - 100, 64 * KIB + 100
    plan = stripe.layout.plan_read(start, stop, frozenset({lost}))
    assert [fetch.length for fetch in plan.fetches] == [100] * 11
    assert stripe.read({lost}, start, stop) == stripe.data[start:stop]
    # With nothing to spare, the neighbour is used after all.
    assert stripe.read({lost, 11, 12, 13}, start, stop) == stripe.data[start:stop]


@pytest.mark.parametrize("missing", [{0}, {0, 1}, {0, 3}, {2, 4, 6}])
def test_a_whole_degraded_read_fetches_no_more_than_a_healthy_one(missing):
    layout = DEFAULT.layout(7 << 20)
    assert len(layout.plan_read(0, layout.size, frozenset(missing)).fetches) == 7


def test_what_is_left_of_a_lost_stripe_can_still_be_read():
    stripe, missing = Stripe(RS, 10 * 16 * KIB), frozenset({2, 5, 10, 11, 12})
    assert not stripe.layout.recoverable(missing)
    assert stripe.layout.margin(missing) == -1
    assert stripe.layout.readable_prefix(missing) == 32 * KIB
    assert stripe.read(missing, 0, 32 * KIB) == stripe.data[: 32 * KIB]
    with pytest.raises(Unrecoverable, match=r"\[2, 5, 10, 11, 12\]"):
        stripe.read(missing, 0, 32 * KIB + 1)


def test_a_group_still_mends_its_own_shard_in_a_lost_stripe():
    stripe, missing = Stripe(DEFAULT, 7 * 16 * KIB), frozenset({0, 1, 4, 7, 10})
    assert not stripe.layout.recoverable(missing)
    assert stripe.layout.readable_prefix(missing) == 16 * KIB
    assert stripe.read(missing, 0, 100) == stripe.data[:100]
    assert stripe.check_repair([0], missing).reads == (3, 6, 9)


@pytest.mark.parametrize(
    ("mistake", "message"),
    [
        (lambda: DEFAULT.layout(-1), "negative"),
        (lambda: DEFAULT.layout(71, piece_size=10), "cannot hold"),
        (lambda: DEFAULT.layout(1, piece_size=0), "cannot hold"),
        (lambda: TERNARY.layout(10, piece_size=1000), "cannot hold"),
        (lambda: DEFAULT.layout(10).encode(bytes(9)), r"\[10\] bytes, got \[9\]"),
        (lambda: DEFAULT.layout(10).shard_size(12), "no position 12"),
        (lambda: DEFAULT.layout(10).plan_read(5, 11, NONE), "outside"),
        (lambda: DEFAULT.layout(10).plan_read(5, 4, NONE), "outside"),
        (lambda: DEFAULT.layout(10).plan_read(0, 10, NONE).assemble([bytes(9)]), "expected"),
        (lambda: DEFAULT.layout(10).plan_read(0, 10, frozenset({0})).assemble([]), "expected"),
    ],
)
def test_mistakes_are_named(mistake, message):
    with pytest.raises(ValueError, match=message):
        mistake()
