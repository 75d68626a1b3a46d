"""The generator matrix of a tiered code, held as one block of rows for each tier."""

from collections.abc import Sequence
from itertools import accumulate
from typing import TypeAlias

import numpy as np

from storage.algebra.field import GF2, Array
from storage.algebra.matrix import nonzero_columns, row_reduce
from storage.linear.code import LinearCode

__all__ = ["Tiers", "basis", "from_columns", "most_systematic", "tiered_code", "to_columns"]

Tiers: TypeAlias = Sequence[Array]


def tiered_code(spec: str, tiers: Tiers, distance: int = 1) -> LinearCode:
    return LinearCode(spec, GF2, np.vstack(tiers), distance=distance, tiers=map(len, tiers))


def from_columns(columns: Sequence[int], pieces: Sequence[int]) -> Tiers:
    """Each column is a bit mask of the pieces in one shard, with the first piece as its top bit."""
    bits = [[column >> bit & 1 for column in columns] for bit in reversed(range(sum(pieces)))]
    return np.split(GF2.array(bits), list(accumulate(pieces))[:-1])


def to_columns(tiers: Tiers) -> list[int]:
    return [int("".join(map(str, column)), 2) for column in np.vstack(tiers).T]


def basis(rows: Array, modulo: Array | None = None) -> Array:
    """Independent rows that span `rows`, or that extend the span of `modulo` to hold them."""
    if modulo is not None:
        reduced, pivots = row_reduce(GF2, modulo)
        rows = rows ^ GF2.matmul(rows[:, pivots], reduced[: len(pivots)])
    reduced, pivots = row_reduce(GF2, rows)
    return reduced[: len(pivots)]


def most_systematic(tiers: Tiers) -> Tiers:
    """Change the basis so that pieces are stored unchanged wherever the tiers allow it.

    Weaker rows may be added to stronger ones. The reverse would move light words into a strong
    tier, so a strong piece can stand alone only in a shard that the weaker tiers do not touch.
    """
    done: list[Array] = []
    weaker = tiers[-1][:0]
    for tier in reversed(tiers):
        untouched_first = np.argsort(nonzero_columns(weaker), kind="stable").tolist()
        done.insert(0, row_reduce(GF2, basis(tier, modulo=weaker), untouched_first)[0])
        weaker = np.vstack(done)
    return done
