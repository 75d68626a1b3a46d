"""The aws-chunked framing of a body.

    SIZE[;chunk-signature=HEX] CRLF DATA CRLF     any number of times
    0[;chunk-signature=HEX] CRLF
    NAME:VALUE CRLF                               the trailers, if any, and then their signature
    CRLF

Data is passed on as it arrives, before its signature is checked, so no chunk is ever held whole.
That is safe because nothing is stored unless the body ends without an error.
"""

import hashlib
import re
from collections.abc import AsyncIterator
from functools import partial

from gateway.errors import IncompleteBody
from gateway.runtime import compute
from gateway.s3.errors import S3Error
from gateway.s3.signing import SignatureChain

_CHUNK_HEADER = re.compile(rb"([0-9a-fA-F]{1,16})(?:;chunk-signature=([0-9a-f]{64}))?\r\n")
_TRAILER_SIGNATURE = "x-amz-trailer-signature"
_MAX_LINE_BYTES = 256
_MAX_TRAILER_BYTES = 4096


class _Wire:
    """Lines and runs of bytes, however the network has cut them."""

    def __init__(self, pieces: AsyncIterator[bytes]) -> None:
        self._pieces = pieces
        self._piece = b""
        self._at = 0

    async def take(self, most: int) -> memoryview:
        """At least one byte."""
        await self._require_more()
        data = memoryview(self._piece)[self._at : self._at + most]
        self._at += len(data)
        return data

    async def line(self) -> bytes:
        """With its ending. One that runs on is returned without, and so matches nothing."""
        line = b""
        while not line.endswith(b"\n") and len(line) < _MAX_LINE_BYTES:
            await self._require_more()
            end = self._piece.find(b"\n", self._at, self._at + _MAX_LINE_BYTES)
            line += await self.take(_MAX_LINE_BYTES if end < 0 else end + 1 - self._at)
        return line

    async def has_more(self) -> bool:
        while self._at == len(self._piece):
            piece = await anext(self._pieces, None)
            if piece is None:
                return False
            self._piece, self._at = piece, 0
        return True

    async def _require_more(self) -> None:
        if not await self.has_more():
            raise IncompleteBody("the aws-chunked body ends too early; nothing was stored")


async def decode(
    pieces: AsyncIterator[bytes], chain: SignatureChain | None, trailers: dict[str, str]
) -> AsyncIterator[memoryview]:
    """Yields the data, and then fills `trailers`. With a `chain`, everything must be signed."""
    wire = _Wire(pieces)
    while True:
        header = _CHUNK_HEADER.fullmatch(await wire.line())
        if header is None:
            raise IncompleteBody("an aws-chunked chunk has no valid header; nothing was stored")
        size = left = int(header[1], 16)
        sha256 = hashlib.sha256()
        while left:
            data = await wire.take(left)
            left -= len(data)
            if chain is not None:
                await compute(len(data), partial(sha256.update, data))
            yield data
        if size and await wire.line() != b"\r\n":
            raise IncompleteBody("an aws-chunked chunk is not of its size; nothing was stored")
        if chain is not None:
            chain.check_chunk(sha256.hexdigest(), (header[2] or b"").decode())
        if not size:
            break

    trailers |= await _read_trailers(wire)
    signature = trailers.pop(_TRAILER_SIGNATURE, "")
    if chain is not None and trailers:
        chain.check_trailers(trailers, signature)


async def _read_trailers(wire: _Wire) -> dict[str, str]:
    """SDKs disagree on line endings and blank lines here, so neither counts."""
    rest = b""
    while await wire.has_more():
        rest += await wire.take(_MAX_TRAILER_BYTES)
        if len(rest) > _MAX_TRAILER_BYTES:
            raise S3Error("MalformedTrailerError", "too much follows the last chunk")
    trailers: dict[str, str] = {}
    for line in filter(None, rest.splitlines()):
        name, colon, value = line.decode("latin-1").partition(":")
        if not colon or name.lower() in trailers:
            raise S3Error("MalformedTrailerError", "each trailer is NAME:VALUE, and comes once")
        trailers[name.lower()] = value.strip()
    return trailers
