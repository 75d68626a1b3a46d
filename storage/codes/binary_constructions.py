"""The parity checks of Constructions 4.1 to 4.7 (Kim 2019), with the departures in docs/codes.md.

Each function returns None for a grid that its construction does not cover. Stored data pins its
matrix, but a name should go on meaning the same code, so the order of columns here is fixed.
"""

import math
from collections.abc import Callable
from functools import partial, reduce
from typing import NamedTuple

import numpy as np

from storage.algebra import polynomial
from storage.algebra.field import GF2, Array
from storage.codes.groups import Grid, side_by_side

__all__ = ["CONSTRUCTIONS", "Construction"]


class Construction(NamedTuple):
    """`distance` holds at every length. One that `shortens` also serves n = (r + 1)·v - 1."""

    checks: Callable[[Grid], Array | None]
    distance: int
    cyclic: bool = False
    shortens: bool = False


def _ones(width: int) -> Array:
    return GF2.array([[1] * width])


def _hamming(width: int) -> Array:
    """Columns β^0, β^1, ... of the smallest field in which `width` of them differ."""
    return polynomial.primitive_powers(GF2, polynomial.extension_degree(2, width))[:, :width]


def _extended_hamming(width: int) -> Array:
    return np.vstack([_ones(width), _hamming(width)])


def _thirds(powers: Array, v: int) -> Array:
    """The first v columns of each third, so that a group's three columns add up to zero."""
    return np.hstack([third[:, :v] for third in np.hsplit(powers, 3)])


def _cyclic(grid: Grid, *factors: Array) -> Array:
    """The factor x^v + 1 of the generator polynomial is what makes each group sum to zero."""
    local = polynomial.x_power_minus_one(GF2, grid.v)
    generator = reduce(partial(polynomial.multiply, GF2), factors, local)
    return polynomial.powers_of_x(GF2, generator, grid.n)


def _construction_4_1(grid: Grid) -> Array | None:
    """Cyclic, for a group size that is odd or a power of two, and coprime to v."""
    size = grid.r + 1
    if grid.v < 2 or math.gcd(size, grid.v) != 1:
        return None
    if size % 2:
        return _cyclic(grid, polynomial.minimal_polynomial(GF2, size))
    if size.bit_count() == 1:
        return _cyclic(grid, polynomial.x_power_minus_one(GF2, size // 2))
    return None


def _construction_4_2(grid: Grid) -> Array | None:
    """An extended Hamming code on the first two of three blocks."""
    if grid.r != 2 or grid.v < 3:
        return None
    return grid.checks(GF2, _extended_hamming(2 * grid.v))


def _construction_4_3(grid: Grid) -> Array | None:
    """An extended Hamming code on all blocks but the last. Example 4.1 is n = 20, r = 3."""
    if grid.r < 3 or grid.v < 2:
        return None
    return grid.checks(GF2, _extended_hamming(grid.r * grid.v))


def _construction_4_4(grid: Grid) -> Array | None:
    """Thirds of a Hamming code on three blocks, and a single parity check on the fourth."""
    if grid.r != 3 or grid.v < 2:
        return None
    powers = polynomial.primitive_powers(GF2, 2 * polynomial.extension_degree(4, 3 * grid.v))
    return grid.checks(GF2, side_by_side(_thirds(powers, grid.v), _ones(grid.v)))


def _construction_4_5(grid: Grid, *, extended: bool = False) -> Array | None:
    """Pairs of blocks that share a Hamming code, the second of each pair shifted by β.

    When v is a power of two, the extended form lets zero be a column and so halves the field.
    """
    v = grid.v
    if grid.r not in (2, 3) or v < 3 or (extended and v.bit_count() != 1):
        return None
    nonzero = v - extended
    powers = polynomial.primitive_powers(GF2, polynomial.extension_degree(2, nonzero))
    a, b = (
        np.pad(np.roll(powers, -shift, axis=1)[:, :nonzero], ((0, 0), (0, v - nonzero)))
        for shift in (0, 1)
    )
    pair = np.vstack([side_by_side(_ones(v), _ones(v)), np.hstack([a, b])])
    return grid.checks(GF2, side_by_side(pair, pair if grid.r == 3 else np.vstack([_ones(v), a])))


def _construction_4_6(grid: Grid) -> Array | None:
    """The one cyclic (30,12,8,2) code."""
    if grid != Grid(30, 2):
        return None
    return _cyclic(grid, *(polynomial.minimal_polynomial(GF2, order) for order in (3, 3, 15)))


def _construction_4_7(grid: Grid) -> Array | None:
    """Thirds of a Melas or a Zetterberg code on three blocks, and a Hamming code on the fourth."""
    if grid.r != 3 or grid.v < 3:
        return None
    degree = (3 * grid.v - 2).bit_length()
    if degree % 2:
        order = 2**degree + 1
        powers = polynomial.powers_of_x(GF2, polynomial.minimal_polynomial(GF2, order), order)
    else:
        forward = polynomial.primitive_powers(GF2, degree)
        powers = np.vstack([forward, forward[:, -np.arange(2**degree - 1)]])
    return grid.checks(GF2, side_by_side(_thirds(powers, grid.v), _hamming(grid.v)))


CONSTRUCTIONS = {
    "4.1": Construction(_construction_4_1, distance=4, cyclic=True),
    "4.2": Construction(_construction_4_2, distance=6),
    "4.3": Construction(_construction_4_3, distance=4, shortens=True),
    "4.4": Construction(_construction_4_4, distance=6, shortens=True),
    "4.5": Construction(_construction_4_5, distance=8),
    "4.5-extended": Construction(partial(_construction_4_5, extended=True), distance=8),
    "4.6": Construction(_construction_4_6, distance=8, cyclic=True),
    "4.7": Construction(_construction_4_7, distance=10),
}
