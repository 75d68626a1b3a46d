"""A stripe under a linear code: where its bytes lie, and which of them a read must fetch."""

from collections.abc import Collection
from contextlib import suppress
from functools import partial
from typing import TYPE_CHECKING

from storage.buffers import Buffer
from storage.errors import Unrecoverable
from storage.linear.planner import Recipe
from storage.matrix_plan import MatrixPlan, Transform, stored_size
from storage.plan import Plan
from storage.stripe import DecodedRead, Fetch, GatheredRead, Layout, ReadPlan, Span

if TYPE_CHECKING:
    from storage.linear.code import LinearCode

__all__ = ["LinearLayout"]


class LinearLayout(Layout):
    def __init__(self, code: "LinearCode", size: int, piece_size: int) -> None:
        super().__init__(size, piece_size)
        self._code = code
        self._planner = code.planner(self.filled_pieces)
        self.stored = self._planner.stored

    def shard_size(self, position: int) -> int:
        if not 0 <= position < self._code.n:
            raise ValueError(f"{self._code.spec} has no position {position}")
        if self._code.q != 3:
            return self.piece_size * self._code.pieces_per_shard
        return self._scaled(position, self.piece_size)

    def encode(self, data: Buffer) -> dict[int, memoryview]:
        code = self._code
        pieces = self._data_pieces(data)
        positions, transform = self._planner.encoder
        computed = transform.apply(pieces, self.piece_size, code.pieces_per_shard)
        shards = dict(zip(positions, computed, strict=True))
        return {
            position: shards[position] if position in shards else self._data_shard(position, pieces)
            for position in self.stored
        }

    def plan_read(self, start: int, stop: int, missing: frozenset[int]) -> ReadPlan:
        spans = self._spans(start, stop)
        if self._code.pieces_per_shard == 1:
            fetches = []
            for piece, first, last in spans:
                position = self._code.data_columns[piece]
                if position is None or position in missing:
                    break
                fetches.append(Fetch(position, first, last - first))
            else:
                return ReadPlan(tuple(fetches))
        return self._plan_gathered_read(spans, self._lost(missing))

    def plan_repair(self, wanted: Collection[int], missing: frozenset[int]) -> Plan:
        writes, count = self._repair_targets(wanted), self._code.pieces_per_shard
        if not writes or not self.size:
            nothing = Transform(self._code.q, (b"",) * (len(writes) * count))
            return MatrixPlan("empty", (), writes, nothing, 0, count)
        recipe = self._planner.repair(writes, self._lost(missing).union(writes))
        reads = tuple(column // count for column in recipe.sources[::count])
        return MatrixPlan(recipe.decoder, reads, writes, recipe.transform, self.piece_size, count)

    def margin(self, missing: frozenset[int]) -> int:
        return self._planner.margin(self._lost(missing))

    def readable_prefix(self, missing: frozenset[int]) -> int:
        return min(self.size, self._planner.readable_pieces(self._lost(missing)) * self.piece_size)

    def recoverable(self, missing: frozenset[int]) -> bool:
        return self._planner.readable_pieces(self._lost(missing)) == self.filled_pieces

    def _lost(self, missing: frozenset[int]) -> frozenset[int]:
        return frozenset(missing).intersection(self.stored)

    def _data_shard(self, position: int, pieces: list[memoryview]) -> memoryview:
        held = [self._code.piece_in_column[column] for column in self._code.columns([position])]
        parts = [pieces[i] if i < len(pieces) else bytes(self.piece_size) for i in held]
        return memoryview(parts[0] if len(parts) == 1 else b"".join(parts))

    def _scaled(self, column: int, size: int) -> int:
        return stored_size(size, self._code.q == 3 and column not in self._code.raw_columns)

    def _in_shard(self, column: int, start: int, stop: int) -> Span:
        """Where bytes [start, stop) of a column lie, as a span of its shard."""
        position, piece = divmod(column, self._code.pieces_per_shard)
        base = piece * self.piece_size
        return Span(position, base + self._scaled(column, start), base + self._scaled(column, stop))

    def _plan_gathered_read(self, spans: list[Span], missing: frozenset[int]) -> ReadPlan:
        code = self._code
        direct: dict[int, Span] = {}
        for piece, start, stop in spans:
            column = code.data_columns[piece]
            if column is not None and column // code.pieces_per_shard not in missing:
                direct[piece] = self._in_shard(column, start, stop)
        lost = [span for span in spans if span.number not in direct]
        if not lost:
            return GatheredRead(list(direct.values()))
        first = min(span.start for span in lost) // code.unit * code.unit
        last = -(-max(span.stop for span in lost) // code.unit) * code.unit
        pieces = tuple(span.number for span in lost)
        recipe = self._read_recipe(pieces, missing, direct.values(), first, last)
        decoded = {
            piece: Span(code.n + output, start - first, stop - first)
            for output, (piece, start, stop) in enumerate(lost)
        }
        answer = [direct.get(span.number) or decoded[span.number] for span in spans]
        sources = [self._in_shard(column, first, last) for column in recipe.sources]
        decode = partial(recipe.transform.apply, piece_size=last - first)
        return DecodedRead(answer, sources, recipe.decoder, decode, code.n)

    def _read_recipe(
        self,
        pieces: tuple[int, ...],
        missing: frozenset[int],
        fetched: Collection[Span],
        first: int,
        last: int,
    ) -> Recipe:
        """A recipe for bytes [first, last) of lost pieces, given the spans fetched anyway."""
        free = frozenset(span.number for span in fetched)
        # A short range across two pieces wants the end of one shard and the start of the next.
        # Decoding one from the other would stretch that shard's fetch over all its length.
        reach = (last - first) * self._code.k
        far = {at for at, start, stop in fetched if max(start - last, first - stop) > reach}
        if far and self._code.pieces_per_shard == 1:
            with suppress(Unrecoverable):
                return self._planner.read(pieces, missing | far, free - far)
        return self._planner.read(pieces, missing, free)
