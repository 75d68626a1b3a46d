import math
import random

import numpy as np
import pytest

from storage import Code, CodeError, parse_code
from storage.algebra.field import finite_field
from storage.analysis.profile import describe
from storage.analysis.repair import locality, repair_reads
from storage.analysis.survival import survival, true_distance
from storage.linear.code import LinearCode
from tests.support.ranks import fewest_reads, shard_ranks


def random_code(seed, pieces=None):
    """Sparse, so that it has uneven locality, dependent shards and sometimes zero ones."""
    chance = random.Random(seed)
    q = chance.choice([2, 3, 256])
    pieces = pieces or (1 if q == 3 else chance.choice([1, 1, 2]))
    n = chance.randint(5, 10)
    k = chance.randint(2, n - 3)
    while True:
        rows = [
            [chance.randrange(q) * (chance.random() < 0.7) for _ in range(n * pieces)]
            for _ in range(k * pieces)
        ]
        try:
            return LinearCode(f"test:seed={seed}", finite_field(q), rows, pieces_per_shard=pieces)
        except CodeError:
            continue


def fatal_by_rank(code):
    left = np.flatnonzero(shard_ranks(code) < code.data_pieces)
    return np.bincount(code.n - np.bitwise_count(left))[: code.n - code.k + 2].tolist()


@pytest.mark.parametrize("seed", range(30))
def test_counts_agree_with_the_rank_of_every_pattern(seed):
    code = random_code(seed)
    levels = survival(code)
    assert [level.fatal for level in levels] == fatal_by_rank(code)
    assert all(level.exact for level in levels)


@pytest.mark.parametrize("seed", range(30))
def test_locality_agrees_with_trying_every_set(seed):
    code = random_code(seed, pieces=1)
    fewest = [fewest_reads(code, [position], []) for position in range(code.n)]
    assert locality(code) == (None if None in fewest else (max(fewest), True))


def test_estimates_are_labelled_and_close():
    code = parse_code("binary-lrc:n=20,r=3,d=6")
    exact, estimated = survival(code), survival(code, effort=1_500_000)
    assert [level.fatal for level in exact[6:8]] == [120, 1680]
    assert not all(level.exact for level in estimated)
    for truth, guess in zip(exact, estimated, strict=True):
        assert guess.fatal == pytest.approx(truth.fatal, rel=0 if guess.exact else 0.15)


def test_a_fatal_pattern_that_is_one_in_millions_is_found():
    code = parse_code("binary-lrc:n=36,r=3,d=10")
    levels = survival(code, effort=20_000_000)
    words = np.zeros(1, np.uint64)
    for row in code.generator:
        words = np.concatenate([words, words ^ np.uint64(int("".join(map(str, row)), 2))])
    lightest = int((np.bitwise_count(words) == 10).sum())
    assert 0 < lightest < math.comb(36, 10) / 1e6
    assert levels[10].fatal == pytest.approx(lightest, rel=0.1)
    assert true_distance(code, levels) == (10, True)


def test_a_distance_that_was_not_settled_is_a_lower_bound():
    code = parse_code("ternary-lrc:n=48,r=3")  # just one set of 6 losses is fatal
    assert true_distance(code, survival(code, effort=0)) == (5, False)


def test_locality_that_was_not_settled_is_an_upper_bound():
    assert locality(parse_code("azure-lrc:k=30,l=2,g=2")) == (30, False)


def test_repair_reads_come_from_plans():
    azure = parse_code("azure-lrc:k=12,l=2,g=2")
    assert repair_reads(azure, 1) == (1, (14 * 6 + 2 * 12) / 16, 12, True)
    assert repair_reads(parse_code("rs:n=14,k=10"), 4, most_patterns=5) == (4, 10, 10, False)
    assert repair_reads(parse_code("replica:n=2"), 2) is None


class Opaque(Code):
    """Shows nothing but the interface that every code has."""

    overhead, tolerance, tolerance_is_exact = 1.75, 1, False
    extends = _new_record = None

    def __init__(self, code):
        self.spec, self.q, self.n, self.k, self._code = "opaque", code.q, code.n, code.k, code

    def _new_layout(self, size, piece_size):
        return self._code.layout(size, piece_size=piece_size)


def test_a_code_without_a_matrix_is_measured_through_its_interface():
    found = describe(Opaque(parse_code("hamming:n=7"))).to_json()
    assert (found["d"], found["d_exact"], found["r"], found["r_exact"]) == (3, True, 3, False)
    assert [level["fatal"] for level in found["survival"]] == [0, 0, 0, 7, 35]
    assert [bound["equation"] for bound in found["bounds"]] == ["2.2"]
    assert found["parity_check"] is None
