"""The one client that speaks to nodes; gateways and rebuilding nodes both use it."""

import asyncio
from collections.abc import AsyncIterator, Sequence
from typing import NamedTuple

from nodes.errors import ShardCorrupt, Silent, error_from_wire
from nodes.logs import request_id
from nodes.orders import RebuildOrder, RebuildResult
from nodes.protocol import Endpoint, Message
from nodes.report import NodeReport
from nodes.transport import Frame, Transport
from storage import shard
from storage.shard import BLOCK_BYTES, CHECKSUM_BYTES, Bytes, CorruptShard, ShardName

# Rebuilding, checking and listing take many disk or network operations, not one.
_LONG_CALL_FACTOR = 3


class Received(NamedTuple):
    data: memoryview
    wire_bytes: int


class NodeClient:
    """Every method raises a NodeError, at the latest after its timeout."""

    def __init__(self, transport: Transport, timeout_seconds: float) -> None:
        self._transport = transport
        self._timeout = timeout_seconds
        self.long_timeout_seconds = timeout_seconds * _LONG_CALL_FACTOR

    async def ping(self, node: Endpoint, timeout_seconds: float | None = None) -> NodeReport:
        reply, _ = await self._call(node, {"op": "ping"}, timeout=timeout_seconds)
        return NodeReport.from_wire(reply)

    async def witness(self, node: Endpoint, generation: int, timeout_seconds: float) -> None:
        """Has the node remember how far the catalog has come."""
        await self._call(node, {"op": "witness", "generation": generation}, (), timeout_seconds)

    async def put(self, node: Endpoint, name: ShardName, header: bytes, payload: Bytes) -> None:
        """Returns once the shard is verified and durable."""
        await self._call(node, {"op": "put", "name": str(name)}, (header, payload))

    async def get(
        self,
        node: Endpoint,
        name: ShardName,
        digest: bytes,
        offset: int,
        length: int,
        timeout_seconds: float | None = None,
    ) -> Received:
        """Reads payload bytes. The blocks are verified here, so the check covers the wire too."""
        blocks = shard.block_span(offset, length)
        which = {"name": str(name), "digest": digest.hex()}
        request = {"op": "get", **which, "first": blocks.start, "count": len(blocks)}
        _, body = await self._call(node, request, (), timeout_seconds)
        checksums, data = body[: len(blocks) * CHECKSUM_BYTES], body[len(blocks) * CHECKSUM_BYTES :]
        skip = offset - blocks.start * BLOCK_BYTES
        if len(data) < skip + length:
            raise ShardCorrupt(f"{name} is too short")
        try:
            shard.verify_blocks(name, data, checksums, blocks.start)
        except CorruptShard as error:
            raise ShardCorrupt(f"{name}: {error}") from error
        return Received(data[skip : skip + length], len(body))

    async def delete(self, node: Endpoint, names: Sequence[str]) -> None:
        """Each name is a shard's, or a blob id standing for all shards of that blob."""
        await self._call(node, {"op": "delete", "names": names}, timeout=self.long_timeout_seconds)

    async def check(
        self, node: Endpoint, digests: dict[ShardName, bytes], *, deep: bool
    ) -> dict[ShardName, str]:
        """Names the bad shards as "missing" or "corrupt". `deep` reads every byte."""
        shards = {str(name): digest.hex() for name, digest in digests.items()}
        request = {"op": "check", "shards": shards, "deep": deep}
        reply, _ = await self._call(node, request, timeout=self.long_timeout_seconds)
        return {ShardName.parse(name): kind for name, kind in reply["bad"].items()}

    async def labels(self, node: Endpoint) -> AsyncIterator[tuple[ShardName, bytes]]:
        """Every shard on the node that has a sound header, with its label."""
        after = ""
        while True:
            request = {"op": "labels", "after": after}
            reply, body = await self._call(node, request, timeout=self.long_timeout_seconds)
            if not reply["shards"]:
                return
            for after, size in reply["shards"]:
                yield ShardName.parse(after), bytes(body[:size])
                body = body[size:]

    async def rebuild(self, node: Endpoint, order: RebuildOrder) -> RebuildResult:
        request = {"op": "rebuild"} | order.to_wire()
        reply, _ = await self._call(node, request, (order.label,), self.long_timeout_seconds)
        return RebuildResult(reply["bytes_read"], reply["bytes_written"], reply["failures"])

    async def _call(
        self,
        node: Endpoint,
        request: Message,
        body: Sequence[Bytes] = (),
        timeout: float | None = None,
    ) -> Frame:
        request["id"] = request_id.get()
        timeout = timeout or self._timeout
        try:
            async with asyncio.timeout(timeout):
                reply, reply_body = await self._transport.exchange(node, request, body)
        except TimeoutError as error:
            raise Silent(f"no answer from {node.address} in {timeout:g} s") from error
        if "error" in reply:
            raise error_from_wire(reply["error"], reply["message"])
        return reply, reply_body
