"""The grid that the locally repairable codes share.

There are v disjoint repair groups of r + 1 shards. Position a·v + i lies in block a and group i,
so a block holds one shard of every group and losing a whole block is repaired locally.
"""

from dataclasses import dataclass

import numpy as np

from storage.algebra.field import Array, Field
from storage.code import PositionSets
from storage.errors import CodeError

__all__ = ["Grid", "even_distance", "side_by_side"]


@dataclass(frozen=True)
class Grid:
    n: int
    r: int

    def __post_init__(self) -> None:
        if self.r < 1:
            raise CodeError("r must be at least 1")
        if self.n < 1 or self.n % (self.r + 1):
            raise CodeError(f"n must be a multiple of the group size r + 1 = {self.r + 1}")

    @property
    def v(self) -> int:
        return self.n // (self.r + 1)

    @property
    def groups(self) -> PositionSets:
        return tuple(tuple(range(group, self.n, self.v)) for group in range(self.v))

    @property
    def blocks(self) -> PositionSets:
        return tuple(tuple(range(first, first + self.v)) for first in range(0, self.n, self.v))

    def checks(self, field: Field, *more: Array) -> Array:
        """The rows that make each group sum to zero, then `more`, padded with zeros to n."""
        local = np.tile(field.identity(self.v), self.r + 1)
        padded = (np.pad(rows, ((0, 0), (0, self.n - rows.shape[1]))) for rows in more)
        return field.array(np.vstack([local, *padded]))


def even_distance(at_least: int) -> int:
    """A binary word whose groups sum to zero has even weight, so a bound can be rounded up."""
    return at_least + at_least % 2


def side_by_side(left: Array, right: Array) -> Array:
    """The checks of two codes on adjoining runs of positions: a block-diagonal matrix."""
    upper = np.pad(left, ((0, 0), (0, right.shape[1])))
    return np.vstack([upper, np.pad(right, ((0, 0), (left.shape[1], 0)))])
