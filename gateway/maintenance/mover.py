"""Has a node make new copies of shards, by rebuilding or copying. No bytes pass through here."""

import asyncio
import logging
from collections.abc import Callable, Mapping
from typing import NamedTuple

from sqlalchemy import Connection

from gateway.catalog import blobs, copies
from gateway.catalog.nodes import Node
from gateway.context import StoreContext
from gateway.stripe import Copy, Stripe
from nodes.errors import BadShard, DiskFull, NodeError, Unreachable, error_from_wire
from nodes.orders import RebuildOrder, RebuildResult, ShardAt
from storage.plan import Plan
from storage.shard import ShardName

log = logging.getLogger(__name__)

ORDERS_AT_ONCE = 6

Record = Callable[[Connection, list[Copy], RebuildResult], None]
"""Writes down an attempt, in the transaction that adopts its copies."""


class Outcome(NamedTuple):
    adopted: list[Copy]
    failed_sources: set[int]
    """Positions."""
    failed_targets: set[int]
    """Node numbers."""


class Mover:
    def __init__(self, store: StoreContext) -> None:
        self._store = store
        self._orders = asyncio.Semaphore(ORDERS_AT_ONCE)

    async def move(self, stripe: Stripe, position: int, target: Node) -> bool:
        """The old copy counts until the new one is durable, so redundancy never drops."""
        return bool((await self._run(stripe, None, {position: target}, lambda *_: None)).adopted)

    async def rebuild(
        self, stripe: Stripe, plan: Plan, targets: Mapping[int, Node], record: Record
    ) -> Outcome:
        return await self._run(stripe, plan, {at: targets[at] for at in plan.writes}, record)

    async def _run(
        self, stripe: Stripe, plan: Plan | None, targets: dict[int, Node], record: Record
    ) -> Outcome:
        store, holders = self._store, stripe.holders()
        reads = targets if plan is None else plan.reads
        sources = {stripe.name(at): await store.members.node(holders[at]) for at in reads}
        new = {stripe.name(at, store.runtime.rng.getrandbits(32)): to for at, to in targets.items()}
        order = RebuildOrder(
            None if plan is None else plan.to_wire(),
            [_shard_at(stripe, node, name) for name, node in sources.items()],
            [_shard_at(stripe, node, name) for name, node in new.items()],
            await store.db.lookup(blobs.label_of, stripe),
        )
        files = [Copy(node.number, name) for name, node in new.items()]
        await store.db.write(copies.announce, files, store.runtime.now())
        worker = next(iter(targets.values()))
        try:
            async with self._orders:
                result = await store.client.rebuild(worker.endpoint, order)
        except NodeError as error:
            log.warning("node %s could not rebuild: %s", worker.name, error)
            store.members.note_failure(worker, error)
            return Outcome([], set(), {worker.number})

        failures = {ShardName.parse(name): kind for name, kind in result.failures.items()}
        if failures:
            log.warning("a rebuild on %s failed: %s", worker.name, result.failures)
            await self._learn_from(failures, sources | new)
        failed_sources = {name.position for name in sources if name in failures}
        made = [] if failed_sources else [file for file in files if file.name not in failures]

        def finish(db: Connection) -> list[Copy]:
            adopted = copies.adopt(db, stripe, made, store.runtime.now(), store.reclaim_at())
            record(db, adopted, result)
            return adopted

        failed_targets = {node for node, name in files if name in failures}
        return Outcome(await store.db.write(finish), failed_sources, failed_targets)

    async def _learn_from(
        self, failures: dict[ShardName, str], nodes: dict[ShardName, Node]
    ) -> None:
        """A node that its peer could not reach is doubted too, and probed."""
        errors = {name: error_from_wire(kind, "") for name, kind in failures.items()}
        bad = [name for name, error in errors.items() if isinstance(error, BadShard)]
        if bad:
            await self._store.db.write(copies.set_sound, dict.fromkeys(bad, False))
        for name, error in errors.items():
            if isinstance(error, DiskFull | Unreachable):
                self._store.members.note_failure(nodes[name], error)


def _shard_at(stripe: Stripe, node: Node, name: ShardName) -> ShardAt:
    size, digest = stripe.layout.shard_size(name.position), stripe.shards[name.position].digest
    return ShardAt(node.disk, name, size, digest)
