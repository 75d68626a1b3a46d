"""Choosing the standard positions of a cyclic code's modified parity-check matrix.

Rotations of the standard positions should overlap evenly, so that one of them catches most of
any erasure pattern, and rows should be light, so that peeling goes on from there. A difference
set overlaps perfectly evenly. Lacking one, this is a heuristic (Kim 2019, section 3.2.1).
"""

import itertools
import math
import random
from collections.abc import Iterator, Sequence

import numpy as np

from storage.algebra.field import Array
from storage.algebra.matrix import pivot, row_reduce
from storage.algebra.polynomial import cyclotomic_cosets
from storage.decoders.checks import ParityCheck

__all__ = ["autocorrelation", "modified", "standard_positions"]

_COSET_UNIONS = 200
_MAX_REDUCTIONS = 24
_REDUCTION_BUDGET = 4_000_000  # field operations
_MAX_EXCHANGES = 64


def autocorrelation(positions: Sequence[int], n: int) -> Array:
    """For each shift from 1 to n - 1, how many of the positions land on positions again."""
    points = np.array(positions, dtype=np.intp)
    return np.bincount(np.subtract.outer(points, points).ravel() % n, minlength=n)[1:]


def modified(checks: ParityCheck) -> ParityCheck:
    """The modified parity-check matrix: the same code, reduced on well-chosen positions."""
    return checks.reduced(standard_positions(checks))


def standard_positions(checks: ParityCheck) -> tuple[int, ...]:
    """Choose n - k independent positions, always the same ones for the same code.

    The candidates are difference sets, unions of cyclotomic cosets and the result of a search.
    The fixed position of an extended code is always among them.
    """
    n = checks.period
    if n == 1:
        raise ValueError("only a cyclic code has a modified matrix; give the checks a period")
    rows, pivots = checks.systematic
    fixed = [position for position in pivots if position >= n]
    rows, pivots = rows[len(fixed) :, :n].copy(), pivots[len(fixed) :]
    searched = _flatten(checks, rows, pivots)
    best, best_cost = searched, _cost(searched, rows, n)
    unions = sorted(set(_coset_unions(checks, len(pivots))), key=lambda u: (_unevenness(u, n), u))
    for union in unions[: min(_MAX_REDUCTIONS, _REDUCTION_BUDGET // (rows.size * len(rows) + 1))]:
        reduced, independent = row_reduce(checks.field, rows, union)
        if len(independent) == len(union) and (cost := _cost(union, reduced, n)) < best_cost:
            best, best_cost = union, cost
    return (*best, *fixed)


def _unevenness(positions: Sequence[int], n: int) -> int:
    return int((autocorrelation(positions, n) ** 2).sum())


def _cost(positions: Sequence[int], reduced: Array, n: int) -> tuple[int, int]:
    return _unevenness(positions, n), int(np.count_nonzero(reduced))


def _coset_unions(checks: ParityCheck, size: int) -> Iterator[tuple[int, ...]]:
    """Sets of this size that a multiplier maps to themselves; a sample if there are many.

    Besides the field's characteristic, the multipliers tried are the divisors of size - λ. By
    Hall's multiplier theorem, that is where the (n, size, λ) difference sets are to be found.
    """
    n = checks.period
    multipliers = {2 if checks.field.q == 256 else checks.field.q}
    overlap, uneven = divmod(size * (size - 1), n - 1)
    if not uneven:
        multipliers |= {m for m in range(2, size + 1) if (size - overlap) % m == 0}
    chance = random.Random(0)
    for multiplier in sorted(m for m in multipliers if math.gcd(m, n) == 1):
        cosets = cyclotomic_cosets(multiplier, n)
        for _ in range(min(_COSET_UNIONS, 2 ** (len(cosets) + 1))):
            union: list[int] = []
            for coset in chance.sample(cosets, len(cosets)):
                if len(union) + len(coset) <= size:
                    union += coset
            if len(union) == size:
                yield tuple(sorted(union))


def _flatten(checks: ParityCheck, rows: Array, pivots: list[int]) -> tuple[int, ...]:
    """Move each pivot in turn to where it evens the overlaps most, keeping `rows` reduced."""
    n, settled = checks.period, 0
    for row in itertools.islice(itertools.cycle(range(len(pivots))), _MAX_EXCHANGES):
        others = np.array(pivots[:row] + pivots[row + 1 :], dtype=np.intp)
        overlaps = np.pad(autocorrelation(others.tolist(), n), (1, 0))
        is_other = np.bincount(others, minlength=n)
        # A row is zero at the other pivots, and can take as its own any column where it is not.
        options = rows[row].nonzero()[0]
        growth = 2 * overlaps[(options[:, None] - others) % n].sum(axis=1)
        growth += is_other[(2 * options[:, None] - others) % n].sum(axis=1)
        column = int(options[growth.argmin()])
        settled = settled + 1 if column == pivots[row] else 0
        if settled == len(pivots):
            break
        pivots[row] = column
        pivot(checks.field, rows, row, column)
    return tuple(sorted(pivots))
