"""Writing a body as blobs, with the next stripe arriving while the last ones are sent."""

import asyncio
import math
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from gateway import limits
from gateway.catalog import blobs
from gateway.catalog.blobs import Draft
from gateway.catalog.database import Database
from gateway.data.budget import Admission, Allowance, MemoryBudget
from gateway.data.encoding import encode
from gateway.data.pins import LEASE_SECONDS, Pins
from gateway.data.source import SourceReader
from gateway.data.stripe_writer import StripeWriter
from gateway.errors import Busy
from gateway.runtime import Runtime, cancel_all, compute
from gateway.stripe import StripeKey
from storage.code import Code
from storage.gf import allocate

_FLOOR_BYTES = 384 * 1024
_MAX_ENCODED_STRIPE_BYTES = 32 * 2**20
_STRIPES_IN_FLIGHT = 2
_STRIPES_PER_APPEND = 64

Seal = Callable[[Draft], dict[str, Any] | None]
"""Called when the body has ended and is hashed; returns the record that the blob anchors."""


class BlobWriter:
    def __init__(
        self,
        db: Database,
        stripes: StripeWriter,
        pins: Pins,
        budget: MemoryBudget,
        runtime: Runtime,
        shard_bytes: int,
    ) -> None:
        self.db = db
        self.stripes = stripes
        self.pins = pins
        self.runtime = runtime
        self.shard_bytes = shard_bytes
        self._uploads = Admission(budget, "uploads", limits.MAX_UPLOADS, _FLOOR_BYTES)

    @contextmanager
    def writing(self) -> Iterator["Writing"]:
        """Publish the drafts inside this block. Any that are left unpublished get reclaimed."""
        with self._uploads.admit() as allowance:
            writing = Writing(self, allowance)
            try:
                yield writing
            except BaseException:
                writing.abandon()
                raise
            finally:
                self.pins.remove(writing.begun)


class Writing:
    """The blobs of one upload."""

    def __init__(self, writer: BlobWriter, allowance: Allowance) -> None:
        self._writer = writer
        self._allowance = allowance
        self.begun: list[str] = []

    async def blob(
        self,
        body: SourceReader,
        code: Code,
        seal: Seal,
        *,
        limit: int | None = None,
        head: int = 0,
    ) -> Draft:
        """Stores the rest of the body, or `limit` bytes; the first `head` in the strong tier."""
        draft = Draft(self._writer.runtime.new_id())
        in_flight: deque[asyncio.Task[None]] = deque()
        try:
            while True:
                left = [n for n in (body.remaining, limit and limit - draft.size) if n is not None]
                size, granted = await self._reserve(code, min(left, default=None), head, in_flight)
                data = await body.fill(allocate(size))
                start, draft.size = draft.size, draft.size + len(data)
                if draft.size == limit or await body.at_end():
                    break
                await self._begin(draft)
                work = self._hash_and_store(draft, start, data, code, head, body, granted)
                in_flight.append(asyncio.create_task(work))
                head = 0
                await self._append_if_many(draft)
            # The last stripe may carry the manifest, which must not be on a node before the
            # data that it describes.
            if in_flight:
                in_flight.append(asyncio.create_task(body.hash(data)))
                await asyncio.gather(*in_flight)
            else:
                await body.hash(data)
        finally:
            await cancel_all(in_flight)
        draft.record = seal(draft)
        await self._begin(draft)
        await self._store(draft, start, data, code, head, draft.record)
        self._allowance.give_back(granted)
        return draft

    async def anchor(self, code: Code, record: dict[str, Any]) -> Draft:
        """An empty blob, for a record that has no data of its own to travel with."""
        draft = Draft(self._writer.runtime.new_id(), record=record)
        await self._begin(draft)
        await self._store(draft, 0, memoryview(b""), code, 0, record)
        return draft

    def abandon(self) -> None:
        if self.begun:
            self._writer.runtime.spawn(self._writer.db.write(blobs.abandon, self.begun))

    async def _reserve(
        self, code: Code, left: int | None, head: int, in_flight: deque[asyncio.Task[None]]
    ) -> tuple[int, int]:
        """The size of the next stripe, and the memory taken for it."""
        shard_bytes = min(self._writer.shard_bytes, _MAX_ENCODED_STRIPE_BYTES // code.n)
        size = code.stripe_capacity(shard_bytes)
        # The strong tier must hold the whole head, which sets the least size of every piece.
        least = code.layout(head, head=head).piece_size * code.data_pieces if head else 0
        size = max(size, least) if left is None else min(max(size, least), left)
        wanted = math.ceil(max(size, least) * code.overhead)
        while in_flight and (
            len(in_flight) > _STRIPES_IN_FLIGHT
            or in_flight[0].done()
            or not self._allowance.can_take(wanted)
        ):
            await in_flight[0]
            in_flight.popleft()
        granted = self._allowance.take(wanted)
        if granted < wanted:
            if granted < least * code.overhead:
                raise Busy("the gateway has no memory for a head this large now; try again shortly")
            size = min(size, max(code.stripe_capacity(granted // code.n), least))
        return size, granted

    async def _begin(self, draft: Draft) -> None:
        if draft.id not in self.begun:
            self.begun.append(draft.id)
            self._writer.pins.add([draft.id])
            reclaim_at = self._writer.runtime.now() + LEASE_SECONDS
            await self._writer.db.write(blobs.begin, draft.id, reclaim_at)

    async def _hash_and_store(
        self,
        draft: Draft,
        start: int,
        data: memoryview,
        code: Code,
        head: int,
        body: SourceReader,
        granted: int,
    ) -> None:
        storing = asyncio.create_task(self._store(draft, start, data, code, head, None))
        try:
            await body.hash(data)
            await storing
        finally:
            await cancel_all([storing])
        self._allowance.give_back(granted)

    async def _store(
        self,
        draft: Draft,
        start: int,
        data: memoryview,
        code: Code,
        head: int,
        record: dict[str, Any] | None,
    ) -> None:
        key, layout = StripeKey(draft.id, start), code.layout(len(data), head=head)
        stripe, parcels = await compute(len(data), lambda: encode(key, code, layout, data))
        delivery = await self._writer.stripes.deliver(stripe, parcels, stripe.label(record))
        draft.stripes.append(delivery.stripe)
        draft.strays += delivery.strays

    async def _append_if_many(self, draft: Draft) -> None:
        """Keeps the memory, and the final transaction, small for an object of any size."""
        if len(draft.stripes) >= _STRIPES_PER_APPEND:
            written, strays, draft.stripes, draft.strays = draft.stripes, draft.strays, [], []
            await self._writer.db.write(blobs.append, draft.id, written, strays)
