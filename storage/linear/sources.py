"""Choosing few shards to read.

Finding the fewest is the minimum-weight problem of coding theory, so this is a local search.
Every minimal choice lies in some basis of the surviving columns. The search walks from basis to
basis by single exchanges, as the simplex method does, and remembers the cheapest it has seen.
"""

import random
from collections.abc import Sequence

import numpy as np

from storage.algebra.field import Array, Field
from storage.algebra.matrix import nonzero_columns, pivot, rank, row_reduce

__all__ = ["Tableau"]

_MAX_EXCHANGES = 40
_BUDGET = 250_000  # tableau entries updated, so that long codes get fewer exchanges
_PATIENCE = 8  # exchanges without an improvement, for each target
_TABOO_EXCHANGES = 3


class Tableau:
    """Target vectors written in a basis of some columns, earlier columns preferred."""

    def __init__(self, field: Field, columns: Array, targets: Array) -> None:
        self._field = field
        self._width: int = columns.shape[1]
        rows, basis = row_reduce(field, np.hstack([columns, targets]), range(self._width))
        #: For each target, whether the columns span it.
        self.reachable = ~nonzero_columns(rows[len(basis) :, self._width :])
        self._rows, self._basis = rows[: len(basis)], np.array(basis, dtype=np.intp)

    def coefficients(self) -> Array:
        """A row for each target, with its coefficient on each column."""
        found = self._field.zeros(len(self.reachable), self._width)
        found[:, self._basis] = self._targets.T
        return found

    def cheapest_columns(self, free: int) -> Sequence[int]:
        """Few columns that span the targets, when the first `free` columns cost nothing."""
        paid = self._basis >= free  # exchanges stay among these rows
        floor = rank(self._field, self._targets[paid])
        best, best_cost = self._used(), self._cost(paid)
        barred_until = np.where(np.arange(self._width) < free, _MAX_EXCHANGES, 0)
        chance, improved_at = random.Random(0), 0
        for turn in range(min(_MAX_EXCHANGES, 2 + _BUDGET // self._rows.size)):
            if best_cost == floor or turn - improved_at > _PATIENCE * len(self.reachable):
                break
            allowed = barred_until <= turn
            allowed[self._basis] = False
            exchanges = self._best_exchanges(paid, allowed.nonzero()[0])
            if not exchanges:
                continue
            row, column = chance.choice(exchanges)
            barred_until[self._basis[row]] = turn + 1 + chance.randrange(_TABOO_EXCHANGES + 1)
            self._basis[row] = column
            pivot(self._field, self._rows, row, column)
            if (cost := self._cost(paid)) < best_cost:
                best, best_cost, improved_at = self._used(), cost, turn
        return best

    @property
    def _targets(self) -> Array:
        return self._rows[:, self._width :]

    def _used(self) -> list[int]:
        return sorted(self._basis[self._targets.any(axis=1)].tolist())

    def _cost(self, paid: Array) -> int:
        return int(np.count_nonzero(self._targets[paid].any(axis=1)))

    def _best_exchanges(self, paid: Array, entering: Array) -> list[tuple[int, int]]:
        """The (row, column) pivots that save the most reads, or lose the fewest."""
        used = self._targets.any(axis=1)
        rows = (paid & used).nonzero()[0]
        entries, targets = self._rows[rows][:, entering], self._targets[rows]
        if not entries.any():
            return []
        # A pivot clears every row whose targets, divided by its entry in the entering column,
        # equal those of the pivot row; and it fills the idle rows that the column touches.
        leads = targets[np.arange(len(rows)), (targets != 0).argmax(axis=1), None]
        directions: dict[bytes, int] = {}
        kinds = [
            directions.setdefault(direction.tobytes(), len(directions))
            for direction in self._field.divide(targets, leads)
        ]
        buckets = np.array(kinds)[:, None] * len(entering) + np.arange(len(entering))
        keys = buckets * self._field.q + self._field.divide(entries, leads)
        cleared = np.bincount(keys.ravel())[keys]
        filled = np.count_nonzero(self._rows[paid & ~used][:, entering], axis=0)
        savings = np.where(entries != 0, cleared - filled, -self._width)
        at_row, at_column = np.nonzero(savings == savings.max())
        return list(zip(rows[at_row].tolist(), entering[at_column].tolist(), strict=True))
