"""The tiered codes that have names. Where a name fits several, the first listed is meant."""

import itertools
from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

from storage.algebra.field import GF2, Array
from storage.algebra.matrix import null_space
from storage.algebra.polynomial import primitive_powers
from storage.tiered.constructions import (
    construction_x,
    construction_x4,
    cyclic_sum,
    parity_check_family,
    u_u_plus_v,
)
from storage.tiered.generator import Tiers, from_columns

__all__ = ["CONSTRUCTIONS", "PROFILES", "Entry"]


class Entry(NamedTuple):
    """A code of n shards, with so many `pieces` in each tier, whose weakest has this `distance`."""

    n: int
    pieces: tuple[int, ...]
    distance: int
    build: Callable[[], Tiers]


def _listed(pieces: tuple[int, ...], distance: int, *columns: int) -> Entry:
    return Entry(len(columns), pieces, distance, partial(from_columns, columns, pieces))


def _array(rows: int, width: int) -> Entry:
    """The body fills all but the last row and column; every row and column XORs to the head."""

    def build() -> Tiers:
        head = GF2.zeros(rows, width)
        head[-1, :] = head[:, -1] = 1
        return head.reshape(1, -1), np.kron(_even(rows), _even(width))

    return Entry(rows * width, (1, (rows - 1) * (width - 1)), 4, build)


def _even(n: int) -> Array:
    return np.hstack([GF2.identity(n - 1), GF2.array([[1]] * (n - 1))])


def _bch(m: int, errors: int, *, even: bool = False) -> Array:
    """The BCH code of length 2^m - 1 (all words for no errors), or its words of even weight."""
    powers, n = primitive_powers(GF2, m), 2**m - 1
    checks = [powers[:, zero * np.arange(n) % n] for zero in range(1, 2 * errors, 2)]
    return null_space(GF2, np.vstack([*checks, GF2.array([[int(even)] * n])]))


def _extended_hamming(k: int) -> Array:
    """The shortest code of dimension k and distance 4."""
    checks = next(r for r in itertools.count(3) if 2 ** (r - 1) - r >= k)
    tails = [bits for bits in itertools.product((0, 1), repeat=checks) if sum(bits) in (3, 5)]
    return np.hstack([GF2.identity(k), GF2.array(tails[:k])])


def _reed_muller(m: int) -> Array:
    """First order: the affine functions of m bits."""
    return GF2.array((np.arange(2**m) + 2**m) >> np.arange(m + 1)[:, None] & 1)


def _parity_check_entries() -> Iterator[Entry]:
    for bits in range(4, 9):
        for m in range(bits - 1, 1, -1):
            n, head, extra = 2**bits - 1, 2**m - m - 1, bits - m
            pieces = (head, n - head - 2 * m - extra)
            yield Entry(n, pieces, 4 if extra == 1 else 3, partial(parity_check_family, m, extra))


def _x_entries() -> Iterator[Entry]:
    def build(m: int, errors: int) -> Tiers:
        return construction_x(_extended_hamming(m), _bch(m, errors - 1), _bch(m, errors))

    for errors, degrees in ((1, (3, 4, 5, 6)), (2, (4, 5, 6))):
        for m in degrees:
            n, body = 2**m - 1 + _extended_hamming(m).shape[1], 2**m - 1 - m * errors
            yield Entry(n, (m, body), 2 * errors + 1, partial(build, m, errors))
    yield Entry(
        16, (4, 4), 4, lambda: construction_x(_reed_muller(3), GF2.identity(8), _reed_muller(3))
    )


def _x4(m: int, inner_errors: int, outer_errors: int) -> Tiers:
    left = _bch(m, inner_errors), _bch(m, outer_errors)
    return construction_x4(*left, _bch(m, 1, even=True), _bch(m, 0, even=True))


def _cyclic(
    n: int, pieces: tuple[int, int], distance: int, head: list[int], body: list[int]
) -> Entry:
    return Entry(n, pieces, distance, partial(cyclic_sum, n, head, body))


PROFILES = {
    "u10": _listed((2, 2), 3, 4, 8, 12, 1, 5, 13, 2, 6, 10, 14),
    "u15": _listed((4, 4), 4, 128, 64, 32, 16, 176, 224, 112, 8, 4, 2, 254, 1, 109, 91, 199),
    "u21": _array(3, 7),
}

CONSTRUCTIONS = {
    "parity": tuple(_parity_check_entries()),
    "x": tuple(_x_entries()),
    "x4": (
        Entry(14, (4, 3), 4, partial(_x4, 3, 3, 1)),
        Entry(62, (16, 25), 4, partial(_x4, 5, 5, 3)),
    ),
    "uuv": (
        Entry(14, (1, 6), 4, lambda: u_u_plus_v(_even(7), GF2.array([[1] * 7]))),
        Entry(32, (5, 15), 4, lambda: u_u_plus_v(_even(16), _reed_muller(4))),
    ),
    "cyclic": (
        _cyclic(15, (1, 8), 4, [0], [1, 7]),
        _cyclic(21, (1, 12), 4, [0], [1, 5]),
        _cyclic(33, (12, 11), 3, [5, 11], [0, 3]),
        _cyclic(35, (4, 7), 5, [7], [0, 5, 15]),
        _cyclic(39, (14, 13), 3, [7, 13], [0, 3]),
        _cyclic(39, (1, 14), 10, [0], [7, 13]),
        _cyclic(45, (1, 32), 4, [0], [1, 3, 7, 21]),
        _cyclic(51, (18, 16), 6, [11, 17, 19], [3, 9]),
        _cyclic(51, (1, 18), 14, [0], [11, 17, 19]),
        _cyclic(55, (4, 11), 5, [11], [0, 5]),
        _cyclic(57, (20, 19), 3, [5, 19], [0, 3]),
        _cyclic(63, (1, 12), 24, [0], [3, 13]),
        _cyclic(63, (2, 22), 15, [21], [0, 15, 23, 27, 31]),
        _cyclic(69, (12, 44), 4, [0, 3], [1, 5]),
        _cyclic(69, (24, 23), 3, [5, 23], [0, 3, 15]),
        _cyclic(75, (5, 48), 4, [0, 15], [1, 5, 7, 35]),
        _cyclic(75, (1, 28), 8, [0], [1, 5, 35]),
        _cyclic(87, (30, 29), 3, [5, 29], [0, 3]),
    ),
}
