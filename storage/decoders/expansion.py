"""Expanded parity-check matrices: how to get one that misses nothing, and how small it can be.

Standard positions *cover* a pattern of n - k erasures if some rotation leaves at most `limit` of
them outside. A limit of 1 is what peeling can do; more takes submatrix inversion.
"""

from math import comb
from typing import NamedTuple

import numpy as np

from storage.decoders.checks import ParityCheck, mask_of, positions_of
from storage.decoders.decoder import Decoder
from storage.decoders.elimination import MaximumLikelihood, SubmatrixInversion
from storage.decoders.patterns import rotation_classes, rotations
from storage.decoders.peeling import TSAGD
from storage.decoders.standard import autocorrelation

__all__ = ["MatrixBounds", "expand", "least_cover", "matrix_bounds"]

_MAX_CLASSES = 500
_MAX_BRANCHES = 5_000_000


def expand(checks: ParityCheck, limit: int = 1) -> tuple[ParityCheck, ...]:
    """Add matrices to `checks` until they recover all that can be (Algorithm 3.2).

    Each pattern that still fails becomes the standard positions of the next matrix; the most
    evenly spread patterns are tried first. Pass the result to `TSAGD` if the limit is 1, and
    otherwise to `SubmatrixInversion`. The number of matrices need not be the least possible.
    """
    _check_limit(limit)
    classes, _ = rotation_classes(checks.n, len(checks.systematic[0]), checks.period)
    patterns = [list(positions_of(pattern)) for pattern in classes.tolist()]
    patterns.sort(key=lambda pattern: (autocorrelation(pattern, checks.period) ** 2).sum())
    best, matrices = MaximumLikelihood(checks), [checks]
    decoder = _decoder(matrices, limit)
    for pattern in patterns:
        if not decoder.schedule(pattern).succeeded and best.schedule(pattern).succeeded:
            matrices.append(checks.reduced(pattern))
            decoder = _decoder(matrices, limit)
    return tuple(matrices)


def _decoder(matrices: list[ParityCheck], limit: int) -> Decoder:
    return TSAGD(*matrices) if limit == 1 else SubmatrixInversion(*matrices, limit=limit)


def least_cover(n: int, k: int, limit: int = 1) -> list[tuple[int, ...]]:
    """The fewest sets of standard positions that cover everything, for a cyclic (n, k) MDS code.

    The search is exhaustive, and raises ValueError rather than run for minutes.
    """
    _check_code(n, k, limit)
    classes, _ = rotation_classes(n, n - k, n)
    if len(classes) > _MAX_CLASSES:
        raise ValueError(f"({n},{k}) has too many patterns for an exact search; use expand")
    rotated = rotations(classes[:, None], n, np.arange(n))
    outside = np.bitwise_count(rotated & ~classes[:, None, None]).min(axis=2)
    search = _CoverSearch([mask_of(np.flatnonzero(row <= limit)) for row in outside])
    count = 1
    while (chosen := search.within(count)) is None:
        count += 1
    return [tuple(positions_of(int(classes[index]))) for index in chosen]


class _CoverSearch:
    """Branch and bound. `covers[i]` has bit j set if i covers j, and then j covers i too."""

    def __init__(self, covers: list[int]) -> None:
        self._covers = covers
        self._widest = max(cover.bit_count() for cover in covers)
        self._hardest_first = sorted(range(len(covers)), key=lambda i: covers[i].bit_count())
        self._branches = 0

    def within(self, count: int) -> list[int] | None:
        everything = (1 << len(self._covers)) - 1
        return self._search(everything, everything, count)

    def _search(self, uncovered: int, allowed: int, count: int) -> list[int] | None:
        if not uncovered:
            return []
        if uncovered.bit_count() > count * self._widest:
            return None
        self._branches += 1
        if self._branches > _MAX_BRANCHES:
            raise ValueError("the exact search is taking too long; use expand")
        if count == 1:
            for pattern in positions_of(uncovered):
                if not (allowed := allowed & self._covers[pattern]):
                    return None
            return [allowed.bit_length() - 1]
        hardest = next(pattern for pattern in self._hardest_first if uncovered >> pattern & 1)
        for choice in positions_of(self._covers[hardest] & allowed):
            allowed ^= 1 << choice  # later branches need not try it again
            rest = self._search(uncovered & ~self._covers[choice], allowed, count - 1)
            if rest is not None:
                return [choice, *rest]
        return None


class MatrixBounds(NamedTuple):
    """Lower bounds on the number of matrices that a cyclic MDS code needs."""

    #: (3.60), (3.76): all patterns, over those that one matrix can cover.
    counting: int
    #: (3.61), (3.77): all rotations together form a lotto design.
    lotto: int
    #: (3.62), (3.78): sets beyond a constant-weight code's size must overlap others.
    packing: int


def matrix_bounds(n: int, k: int, limit: int = 1, *, lotto_number: int = 0) -> MatrixBounds:
    """Bound the number of matrices from below.

    Two of the bounds rest on numbers that are known only from tables. Johnson's upper bound
    stands in for the constant-weight code, and de Caen's lower bound for the lotto number
    L(n, n-k, n-k, n-k-limit), unless a larger one is given.
    """
    _check_code(n, k, limit)
    w, shared = n - k, comb(2 * limit, limit) ** 2
    covered = sum(comb(w, outside) * comb(k, outside) for outside in range(limit + 1))
    surplus = comb(n, w) - shared * _johnson_bound(n, 2 * limit + 1, min(w, k))
    return MatrixBounds(
        counting=_ceiling(comb(n, w), n * covered),
        lotto=_ceiling(max(lotto_number, _de_caen_bound(n, w, w - limit)), n),
        packing=max(1, _ceiling(surplus, n * (covered - shared))) if covered > shared else 1,
    )


def _johnson_bound(n: int, half_distance: int, weight: int) -> int:
    if weight < half_distance:
        return 1
    return n * _johnson_bound(n - 1, half_distance, weight - 1) // weight


def _de_caen_bound(n: int, size: int, matches: int) -> int:
    if matches < 1:
        return 1
    return _ceiling(
        comb(n, matches) * (n - size + 1),
        comb(size - 1, matches - 1) * comb(size, matches) * (n - matches + 1),
    )


def _ceiling(numerator: int, denominator: int) -> int:
    return -(-numerator // denominator)


def _check_code(n: int, k: int, limit: int) -> None:
    _check_limit(limit)
    if not 1 <= k < n:
        raise ValueError("a code needs 1 <= k < n")


def _check_limit(limit: int) -> None:
    if limit < 1:
        raise ValueError("the limit must be at least 1")
