"""Generalized root-protograph LDPC codes (Kim 2019, Construction 5.1), a block to each rack.

Every block of a base matrix holds a triangle with ones on its diagonal. Lifting keeps that
shape, so peeling alone rebuilds any one block (Theorem 5.1). Two lost blocks are always fatal.
"""

import hashlib
from typing import NamedTuple

import numpy as np

from storage.algebra.field import GF2, Array
from storage.code import Code
from storage.codes.family import Family
from storage.decoders.checks import ParityCheck
from storage.errors import CodeError
from storage.limits import MAX_SHARDS
from storage.linear.code import LinearCode
from storage.linear.distance import minimum_distance

__all__ = ["BASES", "FAMILY", "lift"]

_LIFTS_TRIED = 32
_SEARCH_BUDGET = 500_000


class Base(NamedTuple):
    blocks: int
    matrix: Array


def _base(*rows: str) -> Base:
    entries = [[int(digit) for digit in row.replace(" ", "")] for row in rows]
    return Base(len(rows[0].split()), np.array(entries))


#: Equations 5.9 to 5.11, with a space between blocks.
BASES = {
    1: _base("021 100", "110 110", "011 011", "001 120"),
    2: _base(
        "2111 1000 1000", "1000 0100 0103", "0100 2112 0010", "3010 0010 0001", "0001 0001 1112"
    ),
    3: _base(
        "0012 1000 1000",
        "1120 0100 0100",
        "1000 0012 0010",
        "0100 1120 0001",
        "0010 0010 0012",
        "0001 0001 1120",
    ),
}


def lift(base: Array, z: int, seed: int) -> Array:
    """Replace each entry w by the sum of w different z by z circulant permutations."""
    checks = GF2.zeros(len(base), z, base.shape[1], z)
    draws = np.frombuffer(hashlib.shake_256(b"grp%d" % seed).digest(base.size * z), np.uint8)
    shifts, along = draws.reshape(*base.shape, z).argsort(kind="stable"), np.arange(z)
    for (row, column), weight in np.ndenumerate(base):
        for shift in shifts[row, column, :weight]:
            checks[row, along, column, (along + shift) % z] = 1
    return checks.reshape(len(base) * z, -1)


def _distance(checks: ParityCheck) -> int:
    return minimum_distance(GF2, checks.generator(), 1, at_least=1, budget=_SEARCH_BUDGET).value


def _build(spec: str, *, base: int, z: int) -> Code:
    if base not in BASES:
        raise CodeError(f"base must be one of {', '.join(map(str, BASES))}")
    blocks, matrix = BASES[base]
    least, most = matrix.max(), MAX_SHARDS // matrix.shape[1]
    if not least <= z <= most:
        raise CodeError(f"with this base z must be from {least} to {most}")
    # Every lift survives a rack, but at these lengths they differ much in scattered losses.
    lifts = (ParityCheck(GF2, lift(matrix, z, seed)) for seed in range(_LIFTS_TRIED))
    checks = max(lifts, key=_distance)
    return LinearCode(
        spec,
        GF2,
        checks.generator(),
        repair_groups=dict.fromkeys(tuple(row.nonzero()[0]) for row in checks.rows),
        rack_sets=np.arange(checks.n).reshape(blocks, -1),
        peels_racks=True,
    )


FAMILY = Family(
    name="grp-ldpc",
    summary="XOR only and sparse, for two or three racks; a lost rack is rebuilt by peeling",
    build=_build,
    examples=("base=1,z=3", "base=1,z=2", "base=2,z=3", "base=3,z=2"),
)
