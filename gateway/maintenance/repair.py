"""Rebuilds missing shards, the most endangered stripes first."""

import asyncio
from collections.abc import Collection

from sqlalchemy import Connection

from gateway.catalog import blobs, damage, nodes, repairs, stripes
from gateway.catalog.nodes import Node
from gateway.catalog.repairs import Repair, RepairTotals
from gateway.cluster import placement
from gateway.context import StoreContext
from gateway.maintenance.mover import ORDERS_AT_ONCE, Mover, Record
from gateway.maintenance.survey import Survey
from gateway.stripe import Copy, Stripe, StripeKey
from nodes.orders import RebuildResult
from storage import Unrecoverable
from storage.plan import Plan
from storage.stripe import Layout

_BATCH = 128
# While some stripes are rebuilt, as many again wait for the catalog before or after their turn.
_AT_ONCE = 2 * ORDERS_AT_ONCE


def cheapest_plan(layout: Layout, wanted: Collection[int], missing: frozenset[int]) -> Plan:
    """One plan for all `wanted` if sharing reads saves traffic, else the cheapest single one.

    Under a shared plan one node computes every shard and sends the others on, which costs too.
    """
    singles = [layout.plan_repair([position], missing) for position in wanted]
    shared = layout.plan_repair(wanted, missing)
    if len(shared.reads) + len(wanted) - 1 < sum(len(plan.reads) for plan in singles):
        return shared
    return min(singles, key=lambda plan: len(plan.reads))


class Repairer:
    name = "repair"

    def __init__(self, store: StoreContext) -> None:
        self._store = store
        self._survey = Survey(store.db)
        self._mover = Mover(store)
        self._slots = asyncio.Semaphore(_AT_ONCE)

    async def run_once(self) -> float | None:
        # Which stripes are in most danger is known only once the survey is complete.
        if await self._survey.run_once() is not None:
            return 0
        now = self._store.runtime.now()
        keys = await self._store.db.read(damage.due, now, self._overdue_before(), _BATCH)
        for outcome in await asyncio.gather(*map(self._attend, keys), return_exceptions=True):
            if outcome is not None:
                raise outcome
        return 0 if keys else None

    def _overdue_before(self) -> float:
        return self._store.runtime.now() - self._store.settings.repair_after

    async def _attend(self, key: StripeKey) -> None:
        async with self._slots:
            finished = False
            try:
                finished = await self._repair(key)
            finally:
                if not finished:
                    await self._store.db.write(damage.postpone, key, self._store.runtime.now())

    async def _repair(self, key: StripeKey) -> bool:
        """False if something is still missing. Each round rebuilds or rules something out."""
        db = self._store.db
        bad_sources: set[int] = set()
        bad_targets: set[int] = set()
        rebuilt = False
        while stripe := await db.lookup(stripes.find, key):
            missing = damage.missing_since(stripe, await db.lookup(nodes.absences))
            wanted = [at for at, since in missing.items() if since <= self._overdue_before()]
            if not wanted:
                if not rebuilt:
                    await db.write(damage.reassess, key)
                break
            targets = await self._targets(stripe, wanted, bad_targets)
            if not targets:
                return False
            try:
                plan = cheapest_plan(stripe.layout, targets, frozenset(bad_sources.union(missing)))
            except Unrecoverable:
                return False
            record = await self._recorder(stripe, plan, targets)
            outcome = await self._mover.rebuild(stripe, plan, targets, record)
            if not (outcome.adopted or outcome.failed_sources or outcome.failed_targets):
                return False
            rebuilt |= bool(outcome.adopted)
            bad_sources |= outcome.failed_sources
            bad_targets |= outcome.failed_targets
        return True

    async def _targets(self, stripe: Stripe, wanted: list[int], bad: set[int]) -> dict[int, Node]:
        members, holders = self._store.members, stripe.holders()
        size = max(map(stripe.layout.shard_size, wanted))
        usable = {node.number: node for node in members.writable(size) if node.number not in bad}
        # A shard that went bad on a working node is rebuilt where it was.
        in_place = {at: usable[holders[at]] for at in wanted if holders.get(at) in usable}
        held = {at: await members.node(node) for at, node in holders.items() if at not in wanted}
        free = [node for number, node in usable.items() if number not in holders.values()]
        free = placement.shuffled_by_capacity(free, self._store.runtime.rng)
        doubted = members.doubted()
        free.sort(key=lambda node: node.number in doubted)
        homeless = [at for at in wanted if at not in in_place]
        return in_place | placement.assign(stripe, homeless, held | in_place, free)

    async def _recorder(self, stripe: Stripe, plan: Plan, targets: dict[int, Node]) -> Record:
        members, now = self._store.members, self._store.runtime.now
        names = {at: (await members.node(node)).name for at, node in stripe.holders().items()}
        planned, started = sum(map(stripe.layout.shard_size, plan.reads)), now()

        def record(db: Connection, adopted: list[Copy], result: RebuildResult) -> None:
            read, written = result.bytes_read, result.bytes_written
            if not adopted:
                repairs.count(db, plan.decoder, RepairTotals(bytes_read=read))
                return
            owner = blobs.owners(db, [stripe.blob]).get(stripe.blob)
            positions = [copy.name.position for copy in adopted]
            repair = Repair(
                finished_at=now(),
                seconds=now() - started,
                bucket=owner.bucket if owner else None,
                key=owner.key if owner else None,
                code=stripe.code.spec,
                decoder=plan.decoder,
                positions=positions,
                lost_from=[names.get(position) for position in positions],
                sources=[names[position] for position in plan.reads],
                targets=[targets[position].name for position in positions],
                bytes_read=read,
                bytes_written=written,
            )
            repairs.add(db, repair)
            repairs.count(db, plan.decoder, RepairTotals(len(adopted), planned, read, written))

        return record
