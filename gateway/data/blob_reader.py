"""Streaming a range of an object, one window ahead of the client."""

import asyncio
from collections import deque
from collections.abc import AsyncGenerator, AsyncIterator, Iterator, Sequence
from contextlib import aclosing
from typing import NamedTuple

from sqlalchemy import Connection

from gateway import limits
from gateway.catalog import stripes
from gateway.catalog.database import Database
from gateway.cluster.membership import Membership
from gateway.data.budget import Admission, Allowance, MemoryBudget
from gateway.data.pins import Pins
from gateway.data.stripe_reader import StripeReader
from gateway.errors import Unavailable
from gateway.manifest import Segment
from gateway.runtime import cancel_all
from gateway.stripe import Stripe, StripeKey

_SMALL_BYTES = 32 * 1024
_FLOOR_BYTES = 128 * 1024
_WINDOW_BYTES = 4 * 2**20
_WINDOWS_AHEAD = 1
_STRIPES_PER_LOOKUP = 16
_STRIPES_FORESEEN = 1024


class Span(NamedTuple):
    """Bytes `start` to `stop` of a stripe, whose own first byte is byte `offset` of the object."""

    stripe: Stripe
    offset: int
    start: int
    stop: int


class _Window(NamedTuple):
    cost: int
    reading: asyncio.Task[list[memoryview]]


class BlobReader:
    def __init__(
        self,
        db: Database,
        members: Membership,
        stripes: StripeReader,
        pins: Pins,
        budget: MemoryBudget,
    ) -> None:
        self._db = db
        self._members = members
        self._stripes = stripes
        self._pins = pins
        self._downloads = Admission(budget, "downloads", limits.MAX_DOWNLOADS, _FLOOR_BYTES)

    async def stream(
        self, segments: Sequence[Segment], start: int, stop: int
    ) -> AsyncGenerator[memoryview, None]:
        """Yields exactly the bytes asked for, or raises. Close it when you stop early."""
        pinned = [segment.blob for segment, *_ in _overlapping(segments, start, stop)]
        with self._downloads.admit() as allowance:
            self._pins.add(pinned)
            try:
                if stop - start <= _SMALL_BYTES:
                    async for stripe, _, low, high in self.spans(segments, start, stop):
                        for chunk in await self._stripes.read(stripe, low, high):
                            yield chunk
                    return
                if self._members.absent:
                    await self._fail_early(segments, start, stop)
                spans = self.spans(segments, start, stop)
                async with aclosing(self._read_ahead(spans, allowance)) as chunks:
                    async for chunk in chunks:
                        yield chunk
            finally:
                self._pins.remove(pinned)

    async def spans(
        self, segments: Sequence[Segment], start: int, stop: int
    ) -> AsyncGenerator[Span, None]:
        """Looks stripes up a few at a time, so that a long download follows moved shards."""
        for segment, offset, low, high in _overlapping(segments, start, stop):
            while low < high:
                before = low
                for stripe in await self._db.lookup(_stripes_from, segment.blob, low, high):
                    end = min(high, stripe.start + stripe.size)
                    if stripe.start <= low < end:
                        yield Span(
                            stripe, offset + stripe.start, low - stripe.start, end - stripe.start
                        )
                        low = end
                if low == before:
                    raise Unavailable(f"the stripe at byte {offset + low} is not in the catalog")
                if low < high:
                    await asyncio.sleep(0)  # A lookup in SQLite never yields to other requests.

    async def _read_ahead(
        self, spans: AsyncIterator[Span], allowance: Allowance
    ) -> AsyncGenerator[memoryview, None]:
        ahead: deque[_Window] = deque()
        try:
            async for stripe, _, low, high in spans:
                while low < high:
                    end, cost = self._window(stripe, low, high)
                    while ahead and (len(ahead) > _WINDOWS_AHEAD or not allowance.can_take(cost)):
                        for chunk in await ahead[0].reading:
                            yield chunk
                        allowance.give_back(ahead.popleft().cost)
                    granted = allowance.take(cost)
                    if granted < cost:
                        # A narrow window may have to be decoded from all the other shards.
                        end = min(end, low + granted // (1 if cost == end - low else stripe.code.n))
                    reading = asyncio.create_task(self._stripes.read(stripe, low, end))
                    ahead.append(_Window(granted, reading))
                    low = end
            while ahead:
                for chunk in await ahead[0].reading:
                    yield chunk
                allowance.give_back(ahead.popleft().cost)
        finally:
            await cancel_all(window.reading for window in ahead)

    def _window(self, stripe: Stripe, low: int, high: int) -> tuple[int, int]:
        """Where the next read ends, and the memory that it takes."""
        fetched = self._stripes.expected_fetch(stripe, low, high) or high - low
        if fetched == high - low and not stripe.missing(self._members.absent):
            size = min(fetched, _WINDOW_BYTES)
            return low + size, size
        # Decoding is cheapest over the whole range, most of whose sources are wanted anyway.
        return high, fetched + min(high - low, stripe.piece_size)

    async def _fail_early(self, segments: Sequence[Segment], start: int, stop: int) -> None:
        """An error can name the missing nodes only before the first byte is sent."""
        seen = 0
        async with aclosing(self.spans(segments, start, stop)) as spans:
            async for stripe, _, low, high in spans:
                seen += 1
                if self._stripes.expected_fetch(stripe, low, high) is None:
                    # The nodes may be back already, so ask them: for a byte of each piece.
                    for at in range(low - low % stripe.piece_size, high, stripe.piece_size):
                        await self._stripes.read(stripe, max(at, low), max(at, low) + 1)
                    return
                if seen == _STRIPES_FORESEEN:
                    return


def _stripes_from(db: Connection, blob: str, start: int, stop: int) -> list[Stripe]:
    """Most objects are one stripe, which is found by its key at half the cost of a range."""
    first = None if start else stripes.find(db, StripeKey(blob, 0))
    return [first] if first else stripes.covering(db, blob, start, stop, _STRIPES_PER_LOOKUP)


def _overlapping(
    segments: Sequence[Segment], start: int, stop: int
) -> Iterator[tuple[Segment, int, int, int]]:
    """Each segment in the range, where it begins in the object, and the range within it."""
    offset = 0
    for segment in segments:
        low, high = max(start - offset, 0), min(stop - offset, segment.size)
        if low < high:
            yield segment, offset, low, high
        offset += segment.size
