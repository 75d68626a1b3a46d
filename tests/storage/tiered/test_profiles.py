"""The three storage profiles, as the store uses them."""

import random

import numpy as np
import pytest

from storage import CodeError, Unrecoverable, code_from_record, parse_code
from storage.algebra.field import GF2
from storage.analysis.repair import full_stripe
from storage.analysis.tiers import Tier, measure_tiers
from storage.tiered.generator import to_columns
from tests.support.stripes import Stripe

U10, U15, U21 = PROFILES = [parse_code(f"uep:profile=u{n}") for n in (10, 15, 21)]


def fatal_sets(code, rows):
    """By size, the sets of shards that cover a word in which one of these rows takes part."""
    messages = GF2.array(np.arange(2**code.k)[:, None] >> np.arange(code.k) & 1)
    words = GF2.matmul(messages[messages[:, rows].any(axis=1)], code.generator)
    fatal = np.zeros(2**code.n, bool)
    fatal[words @ (1 << np.arange(code.n))] = True
    for bit in range(code.n):
        halves = fatal.reshape(-1, 2, 1 << bit)
        halves[:, 1] |= halves[:, 0]
    return fatal


def test_the_array_code_has_the_published_columns():
    top, middle = [2048, 1024, 512, 256, 128, 64, 8128], [32, 16, 8, 4, 2, 1, 4159]
    assert to_columns([U21.generator]) == [*top, *middle, 6176, 5136, 4616, 4356, 4226, 4161, 8191]


@pytest.mark.parametrize(
    ("code", "head", "body", "overhead", "reads"),
    [
        (U10, Tier(2, 5, 6), Tier(2, 3, 1), 2.5, [2] * 10),
        (U15, Tier(4, 5, 28), Tier(4, 4, 14), 1.875, [3] * 7 + [5] * 8),
        (U21, Tier(1, 7, 546), Tier(12, 4, 63), 21 / 13, [5] * 21),
    ],
)
def test_published_figures(code, head, body, overhead, reads):
    restored = code_from_record(code.to_record())
    assert measure_tiers(restored) == (head, body)
    assert (restored.tolerance, restored.overhead) == (body.separation - 1, overhead)
    layout = full_stripe(code)
    assert [len(layout.plan_repair([at], frozenset()).reads) for at in range(code.n)] == reads


@pytest.mark.parametrize(
    ("code", "apart", "sharing"), [(U10, 2.50, 1.46), (U15, 1.88, 1.31), (U21, 1.69, 1.18)]
)
def test_two_reed_solomon_codes_protect_as_well(code, apart, sharing):
    def overhead(k_and_n):
        stored = 0
        for tier in measure_tiers(code):
            plain = parse_code("rs:k={},n={}".format(*k_and_n(tier.pieces, tier.separation - 1)))
            assert plain.tolerance == tier.separation - 1
            stored += tier.pieces * plain.overhead
        return round(stored / code.k, 2)

    assert overhead(lambda pieces, losses: (pieces, pieces + losses)) == apart
    assert overhead(lambda _, losses: (code.n - losses, code.n)) == sharing


@pytest.mark.parametrize(
    ("code", "counts"),
    [
        (U10, [0, 6, 36, 75, 42, 10, 1]),
        (U15, [0, 28, 308, 1527, 3942, 4046, 2758]),
        (U21, [0, 0, 0, 546, 7644, 43344, 102858]),
    ],
)
def test_the_head_is_readable_exactly_when_no_word_of_it_is_covered(code, counts):
    fatal = fatal_sets(code, slice(code.tiers[0]))
    assert np.bincount(np.bitwise_count(fatal.nonzero()[0]))[4:11].tolist() == counts
    stripe, head = Stripe(code, 8 * code.k, piece_size=8), 8 * code.tiers[0]
    chance = random.Random(code.n)
    for _ in range(80):
        missing = frozenset(chance.sample(range(code.n), chance.randint(4, code.n - code.k + 2)))
        if fatal[sum(1 << at for at in missing)]:
            assert stripe.layout.readable_prefix(missing) < head
            with pytest.raises(Unrecoverable):
                stripe.read(missing, 0, head)
        else:
            assert stripe.layout.readable_prefix(missing) >= head
            assert stripe.read(missing, 0, head) == stripe.data[:head]


@pytest.mark.parametrize("code", PROFILES)
@pytest.mark.parametrize(("size", "head"), [(0, 9), (10, 99), (300_000, 99), (300_000, 200_001)])
def test_a_head_of_any_size_takes_the_strong_tier(code, size, head):
    stripe, chance = Stripe(code, size, head=head), random.Random(size)
    head, losses = min(head, size), measure_tiers(code)[0].separation - 1
    for _ in range(5):
        missing = frozenset(chance.sample(stripe.layout.stored, losses))
        assert stripe.layout.readable_prefix(missing) >= head
        assert stripe.read(missing, 0, head) == stripe.data[:head]


def test_the_head_outlives_the_body_and_takes_three_reads():
    stripe, missing = Stripe(U21, 1 << 20, head=65536), frozenset({0, 1, 2, 7, 8, 9})
    assert not stripe.layout.recoverable(missing)
    assert stripe.read(missing, 0, 65536) == stripe.data[:65536]
    assert len(stripe.layout.plan_read(0, 65536, missing).fetches) == 3


@pytest.mark.parametrize(
    ("name", "reason"),
    [
        ("", "it takes a profile"),
        ("profile=u11", "u10, u15, u21"),
        ("profile=u10,n=10", "it takes a profile"),
        ("profile=u10,construction=x", "it takes a profile"),
        ("construction=y", "parity, x, x4"),
        ("construction=x,n=15", r"14 \(3-4\).*try uep:construction=x,n=14"),
        ("construction=x,pieces=3+4", "joined by dashes"),
        ("columns=1-2-3", "it takes a profile"),
        ("pieces=1-1,columns=1-2-4", "from 1 to 3"),
        ("pieces=1-1,columns=3-3-3", "dependent"),
        ("pieces=0-1,columns=1-1", "every tier needs a piece"),
        ("pieces=99999999999-1,columns=1-1", "every piece a column"),
    ],
)
def test_impossible_names(name, reason):
    with pytest.raises(CodeError, match=reason):
        parse_code(f"uep:{name}")
