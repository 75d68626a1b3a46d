"""Has a node make new copies of shards, by rebuilding or copying. No bytes pass through here."""

import logging
from collections.abc import Mapping
from typing import NamedTuple

from gateway.catalog import blobs, copies
from gateway.catalog.nodes import Node
from gateway.context import StoreContext
from gateway.stripe import Copy, Stripe
from nodes.errors import DiskFull, NodeError, ShardCorrupt, ShardMissing
from nodes.orders import RebuildOrder, RebuildResult, ShardAt
from storage.plan import Plan
from storage.shard import ShardName

log = logging.getLogger(__name__)


class Outcome(NamedTuple):
    adopted: list[Copy]
    result: RebuildResult
    failed_sources: set[int]
    """Positions."""
    failed_targets: set[int]
    """Node numbers."""


class Mover:
    def __init__(self, store: StoreContext) -> None:
        self._store = store

    async def move(self, stripe: Stripe, position: int, target: Node) -> bool:
        """The old copy counts until the new one is durable, so redundancy never drops."""
        return bool((await self._run(stripe, None, (position,), {position: target})).adopted)

    async def rebuild(self, stripe: Stripe, plan: Plan, targets: Mapping[int, Node]) -> Outcome:
        return await self._run(stripe, plan, plan.reads, {at: targets[at] for at in plan.writes})

    async def _run(
        self, stripe: Stripe, plan: Plan | None, reads: tuple[int, ...], targets: dict[int, Node]
    ) -> Outcome:
        store, holders = self._store, stripe.holders()
        sources = {at: await store.members.node(holders[at]) for at in reads}
        new = [
            Copy(node.number, stripe.name(at, store.runtime.rng.getrandbits(32)))
            for at, node in targets.items()
        ]
        order = RebuildOrder(
            None if plan is None else plan.to_wire(),
            [_shard_at(stripe, node, stripe.name(at)) for at, node in sources.items()],
            [_shard_at(stripe, targets[name.position], name) for _, name in new],
            await store.db.lookup(blobs.label_of, stripe),
        )
        await store.db.write(copies.announce, new, store.runtime.now())
        worker = next(iter(targets.values()))
        try:
            result = await store.client.rebuild(worker.endpoint, order)
        except NodeError as error:
            log.warning("node %s could not rebuild: %s", worker.name, error)
            store.members.note_failure(worker, error)
            return Outcome([], RebuildResult(), set(), {worker.number})

        failures = {ShardName.parse(name): kind for name, kind in result.failures.items()}
        failed_sources = {at for at in reads if stripe.name(at) in failures}
        failed_targets = {node for node, name in new if name in failures}
        if failures:
            log.warning("a rebuild on %s failed: %s", worker.name, result.failures)
            await self._learn_from(failures, sources | targets)
        made = [] if failed_sources else [copy for copy in new if copy.name not in failures]
        now, old_due_at = store.runtime.now(), store.reclaim_at()
        adopted = await store.db.write(copies.adopt, stripe, made, now, old_due_at) if made else []
        return Outcome(adopted, result, failed_sources, failed_targets)

    async def _learn_from(self, failures: dict[ShardName, str], nodes: dict[int, Node]) -> None:
        bad = [
            name
            for name, kind in failures.items()
            if kind in (ShardMissing.kind, ShardCorrupt.kind)
        ]
        if bad:
            await self._store.db.write(copies.set_sound, dict.fromkeys(bad, False))
        for name, kind in failures.items():
            if kind == DiskFull.kind:
                self._store.members.note_failure(nodes[name.position], DiskFull())


def _shard_at(stripe: Stripe, node: Node, name: ShardName) -> ShardAt:
    size, digest = stripe.layout.shard_size(name.position), stripe.shards[name.position].digest
    return ShardAt(node.disk, name, size, digest)
