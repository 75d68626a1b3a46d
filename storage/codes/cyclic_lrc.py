"""Cyclic locally repairable codes over GF(256) with the best distance (Kim 2019, eq. 3.49)."""

from storage.algebra.field import GF256
from storage.code import Code
from storage.codes.cyclic_mds import CYCLIC_LENGTHS, checks_with_zeros
from storage.codes.family import Family
from storage.codes.groups import Grid
from storage.errors import CodeError
from storage.linear.build import code_from_checks

__all__ = ["FAMILY"]


def _build(spec: str, *, n: int, k: int, r: int) -> Code:
    if n not in CYCLIC_LENGTHS:
        raise CodeError(f"n must be one of {', '.join(map(str, CYCLIC_LENGTHS))}")
    grid = Grid(n, r)
    if not 1 <= k <= r * grid.v:
        raise CodeError(f"k must be from 1 to {r * grid.v}")
    distance = n - k - -(-k // r) + 2
    # The multiples of r + 1 make each group sum to zero; the run gives the BCH bound.
    zeros = {*range(0, n, r + 1), *range(distance - 1)}
    return code_from_checks(
        spec,
        GF256,
        checks_with_zeros(n, zeros),
        distance=distance,
        repair_groups=grid.groups,
        rack_sets=grid.blocks,
        period=n,
    )


FAMILY = Family(
    name="cyclic-lrc",
    summary="Over GF(256); rebuilds a shard from r others, with the best distance that allows",
    build=_build,
    examples=("n=15,k=9,r=4", "n=15,k=8,r=4", "n=15,k=8,r=2"),
)
