"""Rebuilding shards from peers: pull the sources, run the plan, keep only what matches."""

import asyncio
from collections.abc import Awaitable, Callable
from typing import Protocol, TypeVar

from nodes.client import NodeClient
from nodes.errors import BadRequest, Denied, NodeError, Unreachable
from nodes.orders import RebuildOrder, RebuildResult, ShardAt
from nodes.protocol import Endpoint
from nodes.store import ShardStore
from storage import shard
from storage.plan import plan_from_wire

T = TypeVar("T")

# Each rebuild holds all its sources in memory.
_AT_ONCE = 2
WRONG_DIGEST = "wrong-digest"


class Roster(Protocol):
    async def find(self, disk: str, *, fresh: bool) -> Endpoint | None:
        """Where a disk of this cluster is served. `fresh` asks the gateway again."""


class Rebuilder:
    def __init__(self, disk: str, store: ShardStore, client: NodeClient, roster: Roster) -> None:
        self._disk = disk
        self._store = store
        self._client = client
        self._roster = roster
        self._slots = asyncio.Semaphore(_AT_ONCE)

    async def rebuild(self, order: RebuildOrder) -> RebuildResult:
        """The first target is usually our own; the others share its reads and are sent on."""
        plan = None if order.plan is None else plan_from_wire(order.plan)
        if len(order.targets) != len(order.sources if plan is None else plan.writes):
            raise BadRequest("the order's targets do not fit its plan")
        for peer in (*order.sources, *order.targets):
            await self._locate(peer.disk)

        result = RebuildResult()
        async with self._slots:
            pulled = await asyncio.gather(*(self._pull(source, result) for source in order.sources))
            if result.failures:
                return result
            inputs = [data for data in pulled if data is not None]
            outputs = inputs if plan is None else plan.run(inputs)
            await asyncio.gather(
                *(
                    self._keep(target, payload, order.label, result)
                    for target, payload in zip(order.targets, outputs, strict=True)
                )
            )
        return result

    async def _pull(self, source: ShardAt, result: RebuildResult) -> memoryview | None:
        try:
            received = await self._with_peer(
                source.disk,
                lambda peer: self._client.get(peer, source.name, source.digest, 0, source.size),
            )
        except NodeError as error:
            result.failures[str(source.name)] = error.kind
            return None
        result.bytes_read += received.wire_bytes
        return received.data

    async def _keep(
        self, target: ShardAt, payload: memoryview, label: bytes, result: RebuildResult
    ) -> None:
        checksums = shard.block_checksums(target.name, payload)
        if shard.digest_of(checksums) != target.digest:
            result.failures[str(target.name)] = WRONG_DIGEST
            return
        header = shard.build_header(target.name, len(payload), checksums, label)
        try:
            if target.disk == self._disk:
                # A disk's worth of rebuilt shards must not push out what users are reading.
                parts = (header, payload)
                await asyncio.to_thread(self._store.write, target.name, parts, cache=False)
            else:
                await self._with_peer(
                    target.disk, lambda peer: self._client.put(peer, target.name, header, payload)
                )
        except NodeError as error:
            result.failures[str(target.name)] = error.kind
        else:
            result.bytes_written += len(payload)

    async def _with_peer(self, disk: str, call: Callable[[Endpoint], Awaitable[T]]) -> T:
        peer = await self._locate(disk)
        try:
            return await call(peer)
        except Unreachable:
            moved = await self._roster.find(disk, fresh=True)
            if moved is None or moved == peer:
                raise
            return await call(moved)

    async def _locate(self, disk: str) -> Endpoint:
        peer = await self._roster.find(disk, fresh=False)
        peer = peer or await self._roster.find(disk, fresh=True)
        if peer is None:
            raise Denied(f"disk {disk[:64]!r} is not in this cluster")
        return peer
