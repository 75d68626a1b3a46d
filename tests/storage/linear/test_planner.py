import itertools
import random
from collections import Counter

import numpy as np
import pytest

from storage import Unrecoverable, parse_code
from storage.algebra.field import GF2, GF3, GF256
from storage.algebra.matrix import rank
from storage.linear.code import LinearCode
from tests.support.ranks import fewest_reads, true_margin
from tests.support.stripes import Stripe

DEFAULT = parse_code("binary-lrc:n=12,r=3,d=4")
RS = parse_code("rs:n=14,k=10")


def filled_stripe(code, pieces=None):
    piece_size = max(code.unit, 5)
    return Stripe(code, (pieces or code.data_pieces) * piece_size, piece_size=piece_size)


def test_the_default_code_mends_one_loss_from_its_group():
    stripe = filled_stripe(DEFAULT)
    for group in DEFAULT.repair_groups:
        for lost in group:
            plan = stripe.check_repair([lost], [lost])
            assert (plan.decoder, {lost, *plan.reads}) == ("local", set(group))


@pytest.mark.parametrize("losses", [2, 3])
def test_the_default_code_reads_the_fewest_possible_and_falls_back_on_ts_agd(losses):
    stripe = filled_stripe(DEFAULT)
    for missing in itertools.combinations(range(12), losses):
        plan = stripe.check_repair(missing, missing)
        assert len(plan.reads) == fewest_reads(DEFAULT, missing, missing), missing
        one_to_a_group = len({position % 3 for position in missing}) == losses
        groups_are_cheapest = one_to_a_group and len(plan.reads) == 3 * losses
        assert plan.decoder == ("local" if groups_are_cheapest else "ts-agd"), missing


@pytest.mark.parametrize("filled", [1, 4, 10])
def test_ts_agd_plans_shortened_reed_solomon_and_reads_no_known_zeros(filled):
    stripe, chance = filled_stripe(RS, filled), random.Random(filled)
    for losses in [1, 2, 3, 4] * 10:
        missing = chance.sample(stripe.layout.stored, losses)
        plan = stripe.check_repair(missing, missing)
        assert (plan.decoder, len(plan.reads)) == ("ts-agd", filled)
    assert stripe.layout.plan_read(0, 1, frozenset({0})).decoder == "ts-agd"


def test_elimination_plans_what_has_neither_a_group_nor_a_cycle():
    code = parse_code("ternary-lrc:n=12,r=2")
    pair = code.repair_groups[0][:2]
    assert filled_stripe(code).check_repair(pair, pair).decoder == "elimination"


@pytest.mark.parametrize(
    "spec", ["ternary-lrc:n=12,r=2", "cyclic-lrc:n=15,k=8,r=4", "bch:n=15,k=7", "hamming:n=15"]
)
def test_plans_are_almost_always_the_cheapest(spec):
    code, chance, excess = parse_code(spec), random.Random(spec), Counter()
    stripe = filled_stripe(code)
    for _ in range(30):
        missing = chance.sample(range(code.n), chance.randint(1, code.tolerance))
        wanted = missing[: chance.randint(1, 2)]
        plan = stripe.check_repair(wanted, missing)
        excess[len(plan.reads) - fewest_reads(code, wanted, missing)] += 1
    assert excess[0] >= 29
    assert set(excess) <= {0, 1}


@pytest.mark.parametrize(
    "spec", ["binary-lrc:n=12,r=3", "ternary-lrc:n=12,r=2", "rs:n=9,k=6", "cyclic-lrc:n=15,k=9,r=4"]
)
def test_margins_match_brute_force_for_short_and_full_stripes(spec):
    code, chance = parse_code(spec), random.Random(spec)
    for filled in (1, 2, code.k - 1, code.k):
        layout = filled_stripe(code, filled).layout
        for _ in range(20):
            missing = frozenset(
                chance.sample(range(code.n), chance.randint(0, code.n - code.k + 1))
            )
            margin = true_margin(code, missing, filled)
            assert layout.margin(missing) == margin, (filled, missing)
            assert layout.recoverable(missing) == (margin >= 0)


def test_k_plus_one_shards_of_an_lrc_need_not_have_a_margin():
    layout = filled_stripe(DEFAULT).layout
    margins = Counter(layout.margin(frozenset(m)) for m in itertools.combinations(range(12), 4))
    assert margins[-1] == 39
    assert margins[0] > 0


@pytest.mark.parametrize(("field", "count"), [(GF2, 1), (GF3, 1), (GF256, 1), (GF2, 3), (GF256, 2)])
@pytest.mark.parametrize("systematic", [False, True])
def test_any_matrix_is_a_working_code(field, count, systematic):
    """Random generators, with several pieces to a shard and with the data stored nowhere."""
    numbers, chance = np.random.default_rng(field.q + count), random.Random(count)
    generator = field.zeros(3 * count, 7 * count)
    while rank(field, generator) < len(generator):
        generator = field.array(numbers.integers(field.q, size=generator.shape))
    if systematic:
        generator[:, : len(generator)] = field.identity(len(generator))
    code = LinearCode("test:", field, generator, pieces_per_shard=count)
    assert code.tolerance == true_margin(code, ())
    for filled in range(1, code.data_pieces + 1):
        stripe = filled_stripe(code, filled)
        for _ in range(8):
            missing = chance.sample(stripe.layout.stored, chance.randint(1, len(stripe.shards)))
            margin = true_margin(code, missing, filled)
            assert stripe.layout.margin(frozenset(missing)) == margin
            prefix = stripe.layout.readable_prefix(frozenset(missing))
            start, stop = sorted(chance.randint(0, prefix) for _ in range(2))
            assert stripe.read(missing, start, stop) == stripe.data[start:stop]
            if margin >= 0:
                assert stripe.read(missing) == stripe.data
                stripe.check_repair(missing, missing)
            else:
                with pytest.raises(Unrecoverable):
                    stripe.read(missing, 0, prefix + 1)


def test_the_head_lands_in_the_strong_tier():
    code = LinearCode("test:", GF2, [[1, 0, 1, 1, 1], [0, 1, 1, 0, 0]], tiers=(1, 1))
    stripe, missing = Stripe(code, 50_000, head=40_000), frozenset({0, 1, 2})
    assert 40_000 <= stripe.layout.readable_prefix(missing) < 50_000
    assert stripe.read(missing, 0, 40_000) == stripe.data[:40_000]
