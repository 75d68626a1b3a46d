"""The geometry of one stripe, and how to read a range of it."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Sequence
from typing import NamedTuple

from storage.buffers import Buffer, byte_views
from storage.plan import Plan

__all__ = ["DecodedRead", "Fetch", "GatheredRead", "Layout", "ReadPlan", "Span"]


class Fetch(NamedTuple):
    """A byte range of the shard at `position`."""

    position: int
    offset: int
    length: int


class Span(NamedTuple):
    """Bytes [start, stop) of one of several numbered pieces or buffers."""

    number: int
    start: int
    stop: int


class ReadPlan:
    """What to fetch for a range of a stripe, at most one fetch a shard, and what to do with it.

    This base class is the healthy read, where the fetched bytes already are the answer.
    """

    decoder: str | None = None

    def __init__(self, fetches: tuple[Fetch, ...]) -> None:
        self.fetches = fetches

    def assemble(self, buffers: Sequence[Buffer]) -> list[memoryview]:
        """Turn buffers in the order of `fetches` into the bytes of the range, in order."""
        return byte_views(buffers, [fetch.length for fetch in self.fetches])


class GatheredRead(ReadPlan):
    """Fetches one range of each shard that covers all its spans, then cuts the spans out."""

    def __init__(self, spans: list[Span]) -> None:
        covers: dict[int, tuple[int, int]] = {}
        for position, start, stop in spans:
            first, last = covers.get(position, (start, stop))
            covers[position] = min(first, start), max(last, stop)
        super().__init__(
            tuple(Fetch(at, first, last - first) for at, (first, last) in covers.items())
        )
        self._spans = spans

    def assemble(self, buffers: Sequence[Buffer]) -> list[memoryview]:
        views = zip(self.fetches, super().assemble(buffers), strict=True)
        fetched = {fetch.position: (view, fetch.offset) for fetch, view in views}
        parts = []
        for position, start, stop in self._spans:
            view, offset = fetched[position]
            parts.append(view[start - offset : stop - offset])
        return parts


class DecodedRead(GatheredRead):
    """Also computes a window of each lost piece, which `answer` numbers from n upwards."""

    def __init__(
        self,
        answer: list[Span],
        sources: list[Span],
        decoder: str,
        decode: Callable[[list[memoryview]], list[memoryview]],
        n: int,
    ) -> None:
        super().__init__(sources + [span for span in answer if span.number < n])
        self.decoder = decoder
        self._answer, self._count, self._decode, self._n = answer, len(sources), decode, n

    def assemble(self, buffers: Sequence[Buffer]) -> list[memoryview]:
        parts, count = super().assemble(buffers), self._count
        decoded = self._decode(parts[:count])
        direct = iter(parts[count:])
        return [
            next(direct) if number < self._n else decoded[number - self._n][start:stop]
            for number, start, stop in self._answer
        ]


class Layout(ABC):
    """One stripe of `size` bytes under one code.

    Data piece i is bytes [i * piece_size, (i + 1) * piece_size), padded with zeros. A short
    stripe fills only its first pieces, which makes some shards zero whatever the data. Those are
    left out of `stored`: they are never written, never read and never count as missing.
    """

    stored: tuple[int, ...]

    def __init__(self, size: int, piece_size: int) -> None:
        self.size = size
        self.piece_size = piece_size
        # An empty stripe keeps the shards of a one-byte stripe, so their headers are as safe.
        self.filled_pieces = -(-size // piece_size) if size else 1

    @abstractmethod
    def shard_size(self, position: int) -> int:
        """Bytes in the shard at `position`."""

    @abstractmethod
    def encode(self, data: Buffer) -> dict[int, memoryview]:
        """Return the stored shards by position. Data shards are views of `data`."""

    @abstractmethod
    def plan_read(self, start: int, stop: int, missing: frozenset[int]) -> ReadPlan:
        """Plan to read bytes [start, stop), or raise Unrecoverable if any of them is lost."""

    @abstractmethod
    def plan_repair(self, wanted: Collection[int], missing: frozenset[int]) -> Plan:
        """Plan to rebuild `wanted` from few shards, none of them missing or wanted."""

    @abstractmethod
    def margin(self, missing: frozenset[int]) -> int:
        """How many more shards, whichever they are, the stripe is sure to survive losing.

        It is -1 when data is lost already. Values above 0 may understate on large codes.
        """

    @abstractmethod
    def readable_prefix(self, missing: frozenset[int]) -> int:
        """How many leading bytes can still be read."""

    @abstractmethod
    def recoverable(self, missing: frozenset[int]) -> bool:
        """Whether the shards that are left determine the whole stripe."""

    def _spans(self, start: int, stop: int) -> list[Span]:
        """Cut a range of the stripe into ranges of its data pieces."""
        if not 0 <= start <= stop <= self.size:
            raise ValueError(f"range [{start}, {stop}) is outside a stripe of {self.size} bytes")
        spans = []
        while start < stop:
            piece, offset = divmod(start, self.piece_size)
            length = min(stop - start, self.piece_size - offset)
            spans.append(Span(piece, offset, offset + length))
            start += length
        return spans

    def _data_pieces(self, data: Buffer) -> list[memoryview]:
        """Cut the stripe into its filled pieces, copying only a last one that needs padding."""
        (view,) = byte_views([data], [self.size])
        size = self.piece_size
        pieces = [view[i * size : (i + 1) * size] for i in range(self.filled_pieces)]
        if len(pieces[-1]) < size:
            pieces[-1] = memoryview(b"".join((pieces[-1], bytes(size - len(pieces[-1])))))
        return pieces

    def _repair_targets(self, wanted: Collection[int]) -> tuple[int, ...]:
        if strangers := set(wanted).difference(self.stored):
            raise ValueError(f"this stripe stores no shard at positions {sorted(strangers)}")
        return tuple(sorted(set(wanted)))
