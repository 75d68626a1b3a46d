"""A stripe under a shift-XOR code, in which any `filled` stored shards give all the others."""

from collections.abc import Collection, Sequence

from storage.buffers import Buffer
from storage.errors import Unrecoverable
from storage.gf import SHIFT_XOR_WORD
from storage.plan import Plan
from storage.stripe import DecodedRead, Fetch, Layout, ReadPlan, Span
from storage.triangular.plan import ShiftPlan
from storage.triangular.shape import Shape

__all__ = ["TriangularLayout"]

_DECODER = "shift-xor"


class TriangularLayout(Layout):
    def __init__(
        self, spec: str, k: int, slopes: tuple[int, ...], size: int, piece_size: int
    ) -> None:
        super().__init__(size, piece_size)
        self._spec, self._n = spec, k + len(slopes)
        self._shape = Shape(k, slopes, self.filled_pieces, piece_size)
        self.stored = self._shape.stored

    def shard_size(self, position: int) -> int:
        if not 0 <= position < self._n:
            raise ValueError(f"{self._spec} has no position {position}")
        return self._shape.shard_size(position)

    def encode(self, data: Buffer) -> dict[int, memoryview]:
        shards = self._shape.derive(dict(enumerate(self._data_pieces(data))), self.stored)
        return dict(zip(self.stored, shards, strict=True))

    def plan_read(self, start: int, stop: int, missing: frozenset[int]) -> ReadPlan:
        spans = self._spans(start, stop)
        lost = [span for span in spans if span.number in missing]
        if not lost:
            return ReadPlan(tuple(Fetch(at, first, last - first) for at, first, last in spans))
        reads = self._sources(missing)
        first, last = self._window(lost, reads)
        window = self._shape._replace(piece_size=last - first)
        plan = ShiftPlan(_DECODER, reads, tuple(span.number for span in lost), window)
        sources = [Span(at, first, first + window.shard_size(at)) for at in reads]
        decoded = {
            span.number: Span(self._n + output, span.start - first, span.stop - first)
            for output, span in enumerate(lost)
        }
        answer = [decoded.get(span.number, span) for span in spans]
        return DecodedRead(answer, sources, _DECODER, plan.run, self._n)

    def plan_repair(self, wanted: Collection[int], missing: frozenset[int]) -> Plan:
        writes = self._repair_targets(wanted)
        if not writes or not self.size:
            return ShiftPlan("empty", (), writes, self._shape)
        return ShiftPlan(_DECODER, self._sources({*missing, *writes}), writes, self._shape)

    def margin(self, missing: frozenset[int]) -> int:
        return max(-1, len(set(self.stored).difference(missing)) - self.filled_pieces)

    def readable_prefix(self, missing: frozenset[int]) -> int:
        if self.recoverable(missing):
            return self.size
        return min(set(self.stored).intersection(missing)) * self.piece_size

    def recoverable(self, missing: frozenset[int]) -> bool:
        return self.margin(missing) >= 0

    def _sources(self, missing: Collection[int]) -> tuple[int, ...]:
        """The data that is left, then the earliest parities, which are the shortest."""
        survivors = tuple(at for at in self.stored if at not in missing)
        if len(survivors) < self.filled_pieces:
            raise Unrecoverable(
                f"{self._spec} cannot recover this data without the shards at {sorted(missing)}"
            )
        return survivors[: self.filled_pieces]

    def _window(self, lost: Sequence[Span], reads: Sequence[int]) -> tuple[int, int]:
        """The part of every piece to solve as if it were the whole, so that `lost` comes out right.

        Words outside a window spoil the parities near its edges, up to one shift deep, and
        substitution carries that at most one shift further back. Forwards it would carry it for
        ever, so with several unknown pieces the window must begin where the pieces do.
        """
        parities = [at for at in reads if at >= self._shape.k]
        shift = max(map(self.shard_size, parities)) - self.piece_size
        start = min(span.start for span in lost) - shift if len(parities) == 1 else 0
        stop = max(span.stop for span in lost) + shift * min(len(parities), 2)
        return (
            max(0, start - start % SHIFT_XOR_WORD),
            min(self.piece_size, stop + -stop % SHIFT_XOR_WORD),
        )
