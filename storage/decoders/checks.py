"""A parity-check matrix with what decoders ask of it: supports, standard positions, rotations."""

from collections.abc import Iterable, Iterator
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from storage.algebra.field import Array, Field
from storage.algebra.matrix import null_space, row_reduce

__all__ = ["ParityCheck", "mask_of", "positions_of"]


def mask_of(positions: Iterable[int]) -> int:
    """The integer with a bit set for each position; decoders hold all their sets this way."""
    mask = 0
    for position in positions:
        mask |= 1 << int(position)
    return mask


def positions_of(mask: int) -> Iterator[int]:
    while mask:
        lowest = mask & -mask
        yield lowest.bit_length() - 1
        mask ^= lowest


class ParityCheck:
    """The matrix H of a code whose words c satisfy Hc = 0. Rows may be dependent.

    Rotating the first `period` positions must map the code to itself: that is n for a cyclic
    code, n - 1 for an extended one, and 1 for a code with no such symmetry.
    """

    def __init__(self, field: Field, rows: ArrayLike, period: int = 1) -> None:
        self.field = field
        self.rows = field.array(rows)
        if self.rows.ndim != 2:
            raise ValueError("a parity-check matrix needs rows of equal length")
        self.n: int = self.rows.shape[1]
        self.period = period
        self.supports = [mask_of(row.nonzero()[0]) for row in self.rows]
        if not 1 <= period <= self.n or not self._is_symmetric():
            raise ValueError(f"rotating the first {period} positions does not preserve this code")

    @cached_property
    def systematic(self) -> tuple[Array, list[int]]:
        """Independent reduced rows and their pivots: fixed positions first, then the earliest."""
        order = [*range(self.period, self.n), *range(self.period)]
        rows, pivots = row_reduce(self.field, self.rows, order)
        return rows[: len(pivots)], pivots

    @cached_property
    def standard_rows(self) -> dict[int, int]:
        """Maps each standard position, one whose column has weight 1, to its row."""
        columns = np.flatnonzero(np.count_nonzero(self.rows, axis=0) == 1)
        return {int(column): int(self.rows[:, column].nonzero()[0][0]) for column in columns}

    @cached_property
    def standard_masks(self) -> list[int]:
        """For each rotation, the positions that it carries onto standard ones."""
        standard = mask_of(self.standard_rows)
        return [self.rotate(standard, -shift) for shift in range(self.period)]

    def reduced(self, positions: Iterable[int]) -> "ParityCheck":
        """The one matrix of this code, up to row order, that is an identity at `positions`."""
        wanted = sorted(positions)
        if not all(0 <= position < self.n for position in wanted):
            raise ValueError(f"positions must be from 0 to {self.n - 1}")
        rows, pivots = row_reduce(self.field, self.rows, wanted)
        if pivots != wanted or rows[len(pivots) :].any():
            raise ValueError(f"positions {wanted} are not n - k independent columns")
        return ParityCheck(self.field, rows[: len(pivots)], self.period)

    def expanded_by(self, more: Iterable["ParityCheck"]) -> tuple["ParityCheck", ...]:
        """This matrix and the others, which must be of the same code."""
        matrices = (self, *more)
        for other in matrices[1:]:
            alike = (other.field.q, other.period) == (self.field.q, self.period)
            if not alike or not np.array_equal(other.systematic[0], self.systematic[0]):
                raise ValueError("the parts of an expanded matrix must be of the same code")
        return matrices

    def generator(self) -> Array:
        """A generator matrix, systematic on the earliest positions that allow it."""
        return null_space(self.field, self.rows, reversed(range(self.n)))

    def rotate(self, mask: int, shift: int) -> int:
        """Move each position t below the period to t + shift, cyclically."""
        shift %= self.period
        ring = (1 << self.period) - 1
        moving = mask & ring
        return (moving << shift | moving >> (self.period - shift)) & ring | mask & ~ring

    def rotate_symbols(self, symbols: Array, shift: int) -> Array:
        """Do as `rotate` does to a word, or to each row of a matrix."""
        cut = -shift % self.period
        parts = symbols[..., cut : self.period], symbols[..., :cut], symbols[..., self.period :]
        return np.concatenate(parts, axis=-1)

    def _is_symmetric(self) -> bool:
        if self.period == 1:
            return True
        basis, pivots = self.systematic
        rotated = self.rotate_symbols(basis, 1)
        return np.array_equal(self.field.matmul(rotated[:, pivots], basis), rotated)
