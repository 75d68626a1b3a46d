"""Binary locally repairable codes (Kim 2019, chapter 4), which need nothing but XOR."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from storage.algebra import polynomial
from storage.algebra.field import GF2, Array
from storage.algebra.matrix import rank
from storage.code import Code
from storage.codes.family import Family
from storage.codes.groups import Grid
from storage.errors import CodeError
from storage.linear.build import code_from_checks

__all__ = ["FAMILY"]


class _Construction(NamedTuple):
    """`checks` returns None for a grid that the construction does not cover."""

    checks: Callable[[Grid], Array | None]
    distance: int
    cyclic: bool = False


def _construction_4_1(grid: Grid) -> Array | None:
    """Cyclic, with generator polynomial (x^v + 1)·f, where f depends on the group size."""
    size = grid.r + 1
    if grid.v < 2 or math.gcd(size, grid.v) != 1:
        return None
    if size % 2:
        factor = polynomial.minimal_polynomial(GF2, size)
    elif size.bit_count() == 1:
        factor = polynomial.x_power_minus_one(GF2, size // 2)
    else:
        return None
    generator = polynomial.multiply(GF2, polynomial.x_power_minus_one(GF2, grid.v), factor)
    return polynomial.powers_of_x(GF2, generator, grid.n)


def _construction_4_2(grid: Grid) -> Array | None:
    """An extended Hamming code's checks on the first two of three blocks."""
    if grid.r != 2 or grid.v < 3:
        return None
    width = 2 * grid.v
    powers = polynomial.primitive_powers(GF2, polynomial.extension_degree(2, width))
    return grid.checks(GF2, np.ones((1, width), int), powers[:, :width])


_CONSTRUCTIONS = {
    "4.1": _Construction(_construction_4_1, distance=4, cyclic=True),
    "4.2": _Construction(_construction_4_2, distance=6),
}


def _build(spec: str, *, n: int, r: int, d: int = 4, construction: str | None = None) -> Code:
    if construction is not None and construction not in _CONSTRUCTIONS:
        raise CodeError(f"the constructions are {', '.join(_CONSTRUCTIONS)}")
    grid = Grid(n, r)
    candidates = [
        (checks, method)
        for name, method in _CONSTRUCTIONS.items()
        if construction in (None, name) and method.distance >= d
        if (checks := method.checks(grid)) is not None
    ]
    if not candidates:
        raise CodeError(f"no construction gives distance {d} at this length and locality")
    checks, method = min(candidates, key=lambda c: (rank(GF2, c[0]), -c[1].distance))
    return code_from_checks(
        spec,
        GF2,
        checks,
        distance=method.distance,
        repair_groups=grid.groups,
        rack_sets=grid.blocks,
        period=n if method.cyclic else 1,
    )


FAMILY = Family(
    name="binary-lrc",
    summary="XOR only; rebuilds a shard from r others and survives any d - 1 losses",
    build=_build,
    examples=("n=12,r=3,d=4", "n=6,r=2,d=4", "n=15,r=2,d=4", "n=15,r=2,d=6", "n=18,r=2,d=6"),
)
