"""Deciding what a stripe can still give, which shards to read for it, and with what coefficients.

A column is one piece of one shard: column c belongs to the shard at c // pieces_per_shard.
"""

from collections.abc import Iterable, Sequence
from functools import cached_property, lru_cache
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from storage.algebra.field import Array
from storage.algebra.matrix import nonzero_columns
from storage.decoders.decoder import Decoder
from storage.errors import Unrecoverable
from storage.linear.distance import minimum_distance
from storage.linear.sources import Tableau
from storage.matrix_plan import Transform

if TYPE_CHECKING:
    from storage.linear.code import LinearCode

__all__ = ["Planner", "Recipe"]

_CACHED_ANSWERS = 4096
_MARGIN_BUDGET = 400_000


class Recipe(NamedTuple):
    """Apply `transform` to the `sources` columns; `decoder` found its coefficients."""

    decoder: str
    sources: tuple[int, ...]
    transform: Transform


class _Solution(NamedTuple):
    decoder: str
    coefficients: Array  # a row for each target, over all the code's columns


class Planner:
    """Plans for the stripes of one code that fill their first `filled` data pieces.

    The other pieces are zero, so only the first rows of the generator matrix matter. Every
    `missing` given to a planner holds stored positions only.
    """

    def __init__(self, code: "LinearCode", filled: int) -> None:
        self._code = code
        self._generator = code.generator[:filled]
        self._nonzero = nonzero_columns(self._generator)
        self.stored = tuple(sorted(self._shards(self._generator)))
        # Any `filled` shards determine the stripe when it meets the Singleton bound.
        self._is_mds = code.pieces_per_shard == 1 and len(self.stored) - filled == code.tolerance
        self.margin = lru_cache(_CACHED_ANSWERS)(self._margin)
        self.readable_pieces = lru_cache(_CACHED_ANSWERS)(self._readable_pieces)
        self.read = lru_cache(_CACHED_ANSWERS)(self._read)
        self.repair = lru_cache(_CACHED_ANSWERS)(self._repair)

    @cached_property
    def encoder(self) -> tuple[tuple[int, ...], Transform]:
        """The shards that are more than data pieces, and how the data pieces give them."""
        code = self._code
        positions = tuple(
            position
            for position in self.stored
            if not code.raw_columns.issuperset(code.columns([position]))
        )
        columns = code.columns(positions)
        rows = self._generator[:, columns].T
        return positions, self._transform(rows, [True] * rows.shape[1], self._are_raw(columns))

    def _margin(self, missing: frozenset[int]) -> int:
        code = self._code
        assured = code.tolerance - len(missing)
        if self._is_mds:
            return max(assured, -1)
        left = self._generator[:, code.columns(set(self.stored) - missing)]
        distance = minimum_distance(
            code.field, left, code.pieces_per_shard, at_least=assured + 1, budget=_MARGIN_BUDGET
        )
        return distance.value - 1

    def _readable_pieces(self, missing: frozenset[int]) -> int:
        """How many leading data pieces are still determined."""
        filled = len(self._generator)
        if len(missing) <= self._code.tolerance:
            return filled
        survivors = self._code.columns(set(self.stored) - missing)
        reachable = self._tableau(survivors, self._code.field.identity(filled)).reachable
        return filled if reachable.all() else int(reachable.argmin())

    def _read(
        self, pieces: tuple[int, ...], missing: frozenset[int], free: frozenset[int]
    ) -> Recipe:
        """A recipe for these data pieces, when the shards in `free` are being read anyway."""
        homes = [self._code.data_columns[piece] for piece in pieces]
        columns = [column for column in homes if column is not None]
        targets = self._code.field.identity(len(self._generator))[:, pieces]
        solution = self._solve(targets, columns if columns == homes else None, missing, free)
        sources = nonzero_columns(solution.coefficients).nonzero()[0].tolist()
        return self._recipe(solution, sources, [True] * len(pieces))

    def _repair(self, wanted: tuple[int, ...], missing: frozenset[int]) -> Recipe:
        """A recipe from all the columns of some shards to all the columns of those wanted."""
        columns = self._code.columns(wanted)
        solution = self._peel_rack(columns, missing) or self._solve(
            self._generator[:, columns], columns, missing, frozenset()
        )
        sources = self._code.columns(self._shards(solution.coefficients))
        return self._recipe(solution, sources, self._are_raw(columns))

    def _peel_rack(self, columns: list[int], missing: frozenset[int]) -> _Solution | None:
        code, survivors = self._code, set(self.stored) - missing
        racks = (rack for rack in code.rack_sets if not missing.isdisjoint(rack))
        if code.peels_racks and any(map(survivors.isdisjoint, racks)):
            return self._decode("peeling", code.local_decoder, columns, survivors)
        return None

    def _solve(
        self,
        targets: Array,
        columns: list[int] | None,
        missing: frozenset[int],
        free: frozenset[int],
    ) -> _Solution:
        """Choose the reads, then let the simplest decoder that can do with them find the way.

        `columns` says where the targets are stored. The data of a non-systematic code is stored
        nowhere, and only elimination reaches it.
        """
        code = self._code
        survivors = set(self.stored) - missing
        local = self._decode("local", code.local_decoder, columns, survivors)
        wanted = {column // code.pieces_per_shard for column in columns or ()}
        near = {at for group in code.repair_groups if wanted.intersection(group) for at in group}
        order = sorted(survivors, key=lambda at: (at not in free, at not in near, at))
        sources = self._choose_sources(targets, order, len(free))
        if sources is not None:
            if local and len(self._shards(local.coefficients) - free) <= len(sources - free):
                return local
            cyclic = self._decode("ts-agd", code.cyclic_decoder, columns, sources)
            if solution := cyclic or self._eliminate(targets, sources):
                return solution
        raise Unrecoverable(
            f"{code.spec} cannot recover this data without the shards at {sorted(missing)}"
        )

    def _choose_sources(self, targets: Array, order: list[int], free: int) -> set[int] | None:
        """Few shards that determine the targets; `order` has the `free` ones first."""
        filled, count = len(self._generator), self._code.pieces_per_shard
        if self._is_mds and len(order) >= filled:
            return set(order[:filled])
        columns = [column for position in order for column in self._code.columns([position])]
        tableau = self._tableau(columns, targets)
        if not tableau.reachable.all():
            return None
        if count > 1:
            # Saving single pieces would only scatter the reads over more shards.
            return {order[index] for index in self._shards(tableau.coefficients())}
        return {order[index] for index in tableau.cheapest_columns(free)}

    def _decode(
        self, name: str, decoder: Decoder | None, columns: list[int] | None, sources: set[int]
    ) -> _Solution | None:
        """Run a decoder with all else erased. Zeros, shortened ones too, count as known."""
        if decoder is None or columns is None:
            return None
        unread = self._code.columns(set(self.stored) - sources)
        found = decoder.schedule(unread).combinations()
        if not all(column in found for column in columns):
            return None
        rows = np.array([found[column] for column in columns])
        return _Solution(name, rows[:, : len(self._nonzero)] * self._nonzero)

    def _eliminate(self, targets: Array, sources: set[int]) -> _Solution | None:
        columns = self._code.columns(sources)
        tableau = self._tableau(columns, targets)
        if not tableau.reachable.all():
            return None
        coefficients = self._code.field.zeros(targets.shape[1], len(self._nonzero))
        coefficients[:, columns] = tableau.coefficients()
        return _Solution("elimination", coefficients)

    def _tableau(self, columns: list[int], targets: Array) -> Tableau:
        return Tableau(self._code.field, self._generator[:, columns], targets)

    def _shards(self, matrix: Array) -> set[int]:
        """The shards in whose columns the matrix is not zero."""
        return set((nonzero_columns(matrix).nonzero()[0] // self._code.pieces_per_shard).tolist())

    def _are_raw(self, columns: Iterable[int]) -> list[bool]:
        return [column in self._code.raw_columns for column in columns]

    def _recipe(self, solution: _Solution, sources: list[int], raw_outputs: list[bool]) -> Recipe:
        rows = solution.coefficients[:, sources]
        transform = self._transform(rows, self._are_raw(sources), raw_outputs)
        return Recipe(solution.decoder, tuple(sources), transform)

    def _transform(
        self, rows: Array, raw_inputs: Sequence[bool], raw_outputs: Sequence[bool]
    ) -> Transform:
        packed_rows = tuple(row.tobytes() for row in rows)
        if self._code.q != 3:
            return Transform(self._code.q, packed_rows)
        inputs, outputs = (np.flatnonzero(raw).tolist() for raw in (raw_inputs, raw_outputs))
        return Transform(3, packed_rows, tuple(inputs), tuple(outputs))
