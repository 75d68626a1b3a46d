"""The body of an upload: cut to stripe size, counted and hashed as it arrives."""

import asyncio
import hashlib
from collections.abc import AsyncIterator
from dataclasses import dataclass, field

from gateway import limits
from gateway.errors import BadDigest, BodyTimeout, IncompleteBody
from gateway.runtime import compute
from storage.shard import Bytes


@dataclass
class Source:
    """A front checks whatever else it must in `chunks`, and raises there to store nothing."""

    chunks: AsyncIterator[Bytes]
    size: int | None = None
    md5: bytes | None = None
    """The digest that the client promised."""
    checksums: dict[str, str] = field(default_factory=dict)
    """To store with the data. Read once `chunks` has ended."""


class SourceReader:
    def __init__(self, source: Source, stall_seconds: float | None) -> None:
        limits.check_object_size(source.size or 0)
        self._source = source
        self._stall_seconds = stall_seconds
        self._pending = memoryview(b"")
        self._ended = False
        self._received = 0
        self._md5 = hashlib.md5(usedforsecurity=False)
        self._md5_turn = asyncio.Lock()
        self.size = 0
        """Bytes handed out so far."""

    @property
    def remaining(self) -> int | None:
        return None if self._source.size is None else self._source.size - self.size

    async def at_end(self) -> bool:
        while not self._pending and not self._ended:
            await self._receive()
        return not self._pending

    async def fill(self, buffer: memoryview) -> memoryview:
        """Returns the filled part: all of `buffer`, unless the body ends first."""
        filled = 0
        while filled < len(buffer) and not await self.at_end():
            count = min(len(self._pending), len(buffer) - filled)
            buffer[filled : filled + count] = self._pending[:count]
            self._pending = self._pending[count:]
            filled += count
        self.size += filled
        return buffer[:filled]

    async def hash(self, data: memoryview) -> None:
        """Start one call for each filled buffer, in order; they run beside the transfer."""
        async with self._md5_turn:
            await compute(len(data), lambda: self._md5.update(data))

    def etag(self) -> str:
        """Once everything is hashed."""
        if self._source.md5 not in (None, self._md5.digest()):
            raise BadDigest("the body does not match its Content-MD5; nothing was stored")
        return self._md5.hexdigest()

    async def _receive(self) -> None:
        try:
            async with asyncio.timeout(self._stall_seconds):
                chunk = await anext(self._source.chunks, None)
        except TimeoutError as error:
            raise BodyTimeout(
                f"the body stalled for {self._stall_seconds:g} s; nothing was stored"
            ) from error
        self._ended = chunk is None
        self._pending = memoryview(chunk or b"")
        self._received += len(self._pending)
        limits.check_object_size(self._received)
        promised = self._source.size
        if promised is None or self._received == promised:
            return
        if self._ended or self._received > promised:
            raise IncompleteBody(
                f"the body has {self._received} bytes, not the {promised} announced; "
                "nothing was stored"
            )
