import numpy as np
import pytest

from storage import parse_code
from storage.algebra.field import GF2, GF3, GF256
from storage.algebra.matrix import rank
from storage.linear.code import LinearCode
from storage.linear.distance import minimum_distance
from tests.support.ranks import true_margin


@pytest.mark.parametrize(("field", "count"), [(GF2, 1), (GF3, 1), (GF256, 1), (GF2, 2), (GF256, 2)])
def test_every_budget_gives_the_truth_or_an_honest_bound(field, count):
    numbers = np.random.default_rng(field.q)
    for _ in range(25):
        shape = int(numbers.integers(2, 7)) * count, 10 * count
        generator = field.array(
            numbers.integers(field.q, size=shape) * (numbers.random(shape) < 0.8)
        )
        truth = 0
        if rank(field, generator) == len(generator):
            truth = 1 + true_margin(
                LinearCode("test:", field, generator, pieces_per_shard=count), ()
            )
        for budget in (0, 1000, 10**6):
            found = minimum_distance(field, generator, count, at_least=0, budget=budget)
            assert found.value == truth if found.exact else 2 <= found.value <= truth
        assert found.exact


def test_a_search_can_beat_what_the_construction_proves():
    code = parse_code("ternary-lrc:n=12,r=2")
    assert (code.tolerance, code.tolerance_is_exact) == (5, True)


def test_a_long_code_falls_back_on_its_proof():
    code = parse_code("bch:n=127,k=64")
    assert code.tolerance == 20
    layout = code.layout(64, piece_size=1)
    assert layout.margin(frozenset(range(5))) >= 15
    assert layout.margin(frozenset(range(63))) == 0
    assert layout.margin(frozenset(range(64))) == -1
