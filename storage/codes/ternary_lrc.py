"""Ternary locally repairable codes of distance at least 5 (Kim 2019, Theorems 4.1 and 4.2)."""

import numpy as np

from storage.algebra.field import GF3
from storage.algebra.polynomial import extension_degree, primitive_powers
from storage.code import Code
from storage.codes.family import Family
from storage.codes.groups import Grid
from storage.errors import CodeError
from storage.linear.build import code_from_checks

__all__ = ["FAMILY"]


def _build(spec: str, *, n: int, r: int) -> Code:
    if r not in (2, 3):
        raise CodeError("r must be 2 or 3")
    grid = Grid(n, r)
    j = np.arange(r * grid.v)
    powers = primitive_powers(GF3, extension_degree(3, len(j)))
    # Column j of the first r blocks gets β^j, with 1 (Theorem 4.1) or β^2j (Theorem 4.2).
    partner = np.ones((1, len(j)), int) if r == 2 else powers[:, 2 * j % powers.shape[1]]
    checks = grid.checks(GF3, powers[:, j], partner)
    return code_from_checks(
        spec, GF3, checks, distance=5, repair_groups=grid.groups, rack_sets=grid.blocks
    )


FAMILY = Family(
    name="ternary-lrc",
    summary="Over GF(3); rebuilds a shard from r = 2 or 3 others and survives any 4 losses",
    build=_build,
    examples=("n=12,r=2", "n=9,r=2", "n=8,r=3", "n=16,r=3"),
)
