import itertools
import math

import pytest

from storage.algebra.field import GF256
from storage.codes.cyclic_mds import checks_with_zeros
from storage.decoders import (
    TSAGD,
    ParityCheck,
    SubmatrixInversion,
    count_failures,
    expand,
    finite_field,
    least_cover,
    matrix_bounds,
)

# Table 3.5 of Kim 2019, with 2 for the reported 3 at (11,4) and (20,3).
LEAST_MATRICES = {
    (first + offset, k): count
    for k, first, counts in [
        (3, 8, [1, 1, 1, 1, 1, 2, 1, 2, 2, 2, 2, 2, 2]),
        (4, 8, [1, 1, 2, 2, 3, 3, 4, 4]),
        (5, 8, [1, 1, 2, 2, 3, 5]),
        (6, 8, [1, 1, 2, 2, 4]),
        (7, 8, [1, 1, 1, 2, 3]),
        (8, 9, [1, 1, 1, 3, 5]),
    ]
    for offset, count in enumerate(counts)
}


def reed_solomon(n, k):
    """A cyclic MDS code of any length, over the first prime field with a root of that order."""
    q = next(q for q in itertools.count(n + 1, n) if all(q % d for d in range(2, q)))
    root = next(a for a in range(q) if len({pow(a, j, q) for j in range(1, q)}) == n)
    rows = [[pow(root, i * j, q) for j in range(n)] for i in range(n - k)]
    return ParityCheck(finite_field(q), rows, period=n)


def over_bytes(n, zeros):
    return ParityCheck(GF256, checks_with_zeros(n, zeros), period=n)


@pytest.mark.parametrize(("n", "k"), LEAST_MATRICES)
def test_table_3_5(n, k):
    cover, checks = least_cover(n, k), reed_solomon(n, k)
    assert len(cover) == LEAST_MATRICES[n, k]
    assert count_failures(TSAGD(*map(checks.reduced, cover)), [n - k]) == [0]
    assert 1 <= max(matrix_bounds(n, k)) <= len(cover)


@pytest.mark.parametrize(
    ("k", "sequences"),
    [
        (5, ["0101100101", "1000011011"]),
        (5, ["10100011101", "11011100010"]),
        (4, ["1100011111110", "1111011101001", "1010111100111"]),
    ],
)
def test_the_published_sequences_cover_everything_and_all_are_needed(k, sequences):
    n = len(sequences[0])
    checks = reed_solomon(n, k)
    matrices = [checks.reduced(at for at in range(n) if bits[at] == "1") for bits in sequences]
    assert count_failures(TSAGD(*matrices), [n - k]) == [0]
    assert count_failures(TSAGD(*matrices[1:]), [n - k]) != [0]


@pytest.mark.parametrize(("n", "failing", "least"), [(15, 930, 4), (17, 1785, 5)])
def test_four_parity_shards_need_several_matrices_or_one_small_inversion(n, failing, least):
    checks = over_bytes(n, range(4))
    assert count_failures(TSAGD(checks.reduced(range(4))), [4]) == [failing]
    assert len(least_cover(n, n - 4)) == least
    (standard,) = least_cover(n, n - 4, limit=2)
    assert count_failures(SubmatrixInversion(checks.reduced(standard), limit=2), [4]) == [0]


def test_the_mds_rule():
    """TS-AGD succeeds exactly when a rotation leaves at most one erasure outside, and at once."""
    checks = reed_solomon(10, 5).reduced([0, 1, 2, 4, 7])
    for size in range(1, 6):
        for erased in itertools.combinations(range(10), size):
            inside = max(sum(mask >> at & 1 for at in erased) for mask in checks.standard_masks)
            schedule = TSAGD(checks).schedule(erased)
            assert schedule.succeeded == (inside >= size - 1)
            assert not schedule.succeeded or schedule.iterations == 1 + size - inside


def test_greedy_expansion_reaches_maximum_likelihood():
    mds = over_bytes(15, range(7)).reduced([0, 1, 2, 4, 5, 8, 10])
    matrices = expand(mds)
    assert count_failures(TSAGD(*matrices), [7]) == [0]
    assert max(matrix_bounds(15, 8)) <= len(matrices) < math.comb(15, 7) / 15 / 10
    fewer = expand(mds, limit=2)
    assert count_failures(SubmatrixInversion(*fewer, limit=2), [7]) == [0]
    assert len(fewer) == 2
    assert expand(mds, limit=3) == (mds,)


def test_greedy_expansion_of_a_code_that_is_not_mds():
    lrc = over_bytes(15, [0, 1, 2, 3, 4, 5, 10]).reduced([0, 1, 2, 4, 5, 8, 10])
    assert count_failures(TSAGD(*expand(lrc)), [6, 7]) == [0, 540]


def test_bounds():
    # (17,13): 2380 patterns, 53 to a rotation; L >= 680 * 14 / (3 * 4 * 15); A(17,6,4) <= 21.
    assert matrix_bounds(17, 13) == (3, 4, 3)
    assert matrix_bounds(17, 13, lotto_number=69).lotto == 5
    assert matrix_bounds(17, 13, limit=4) == (1, 1, 1)


@pytest.mark.parametrize(
    ("mistake", "message"),
    [
        (lambda: least_cover(5, 5), "k < n"),
        (lambda: least_cover(20, 10), "use expand"),
        (lambda: matrix_bounds(8, 4, limit=0), "at least 1"),
        (lambda: expand(over_bytes(255, range(32))), "cannot list"),
    ],
)
def test_impossible_requests_are_refused(mistake, message):
    with pytest.raises(ValueError, match=message):
        mistake()
