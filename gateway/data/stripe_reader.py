"""Reading a range of one stripe, around whatever is missing, corrupt or slow."""

import asyncio
import logging
from contextlib import suppress
from functools import partial

from gateway import metrics
from gateway.catalog import copies, stripes
from gateway.catalog.database import Database
from gateway.cluster.membership import Membership
from gateway.data.race import Fetched, race
from gateway.errors import Unavailable
from gateway.runtime import Runtime, cancel_all, compute
from gateway.stripe import Stripe
from nodes.client import NodeClient
from nodes.errors import BadShard, NodeError, Silent
from storage import Unrecoverable
from storage.shard import BLOCK_BYTES, ShardName
from storage.stripe import Fetch, ReadPlan

log = logging.getLogger(__name__)

_HEDGE_SECONDS = 0.4

_Fetches = dict[Fetch, asyncio.Task[memoryview]]


class StripeReader:
    def __init__(
        self, db: Database, members: Membership, client: NodeClient, runtime: Runtime
    ) -> None:
        self._db = db
        self._members = members
        self._client = client
        self._runtime = runtime

    async def read(self, stripe: Stripe, start: int, stop: int) -> list[memoryview]:
        """Verified bytes `start` to `stop` of the stripe, or Unavailable naming the nodes."""
        try:
            return await self._read(stripe, start, stop)
        except Unavailable:
            # Repair or rebalancing may have moved shards since the stripe was looked up.
            current = await self._db.lookup(stripes.find, stripe.key)
            if current is None or _files(current) == _files(stripe):
                raise
            return await self._read(current, start, stop)

    def expected_fetch(self, stripe: Stripe, start: int, stop: int) -> int | None:
        """How many bytes a read would fetch, or None if it looks impossible."""
        try:
            plan = stripe.layout.plan_read(start, stop, stripe.missing(self._members.absent))
        except Unrecoverable:
            return None
        size = sum(fetch.length for fetch in plan.fetches)
        return size * stripe.code.n // stripe.code.k if _races(stripe, plan) else size

    async def _read(self, stripe: Stripe, start: int, stop: int) -> list[memoryview]:
        bad = frozenset[int]()
        plan = self._plan(stripe, start, stop, bad, frozenset())
        if plan.decoder is None and len(plan.fetches) == 1 and stop - start <= BLOCK_BYTES:
            # Most reads are like this, and tasks would cost more than asking again after a hitch.
            try:
                return [await self._fetch(stripe, plan.fetches[0], _HEDGE_SECONDS)]
            except BadShard:
                bad = frozenset({plan.fetches[0].position})
            except Silent:
                metrics.hedged_reads.inc()
            except NodeError:
                pass  # The node is doubted now, so the next plan avoids it if it can.
        raced = await self._race(stripe, start, stop, plan) if _races(stripe, plan) else None
        plan, buffers = raced or await self._gather(stripe, start, stop, bad)
        if plan.decoder is None:
            return plan.assemble(buffers)
        # Some codes decode even when nothing is missing.
        usual = stripe.layout.plan_read(start, stop, frozenset())
        if stripe.missing(self._members.absent) or not (raced or plan.fetches == usual.fetches):
            metrics.degraded_reads.labels(plan.decoder).inc()
        return await compute(stop - start, lambda: plan.assemble(buffers))

    async def _race(self, stripe: Stripe, start: int, stop: int, usual: ReadPlan) -> Fetched | None:
        present = stripe.shards.keys() - stripe.missing(self._members.absent)
        fetch = partial(self._fetch, stripe)
        return await race(stripe.layout, range(start, stop), usual, present, fetch)

    async def _gather(self, stripe: Stripe, start: int, stop: int, bad: frozenset[int]) -> Fetched:
        """Fetches for the cheapest plan, and for another whenever a shard fails or is late."""
        fetches: _Fetches = {}
        slow: set[Fetch] = set()
        try:
            while True:
                late = frozenset(fetch.position for fetch in slow if not fetches[fetch].done())
                plan = self._plan(stripe, start, stop, bad | _failed(fetches), late)
                for fetch in plan.fetches:
                    if fetch not in fetches:
                        fetches[fetch] = asyncio.create_task(self._fetch(stripe, fetch))
                waiting = [fetches[fetch] for fetch in plan.fetches if not fetches[fetch].done()]
                if waiting:
                    await asyncio.wait(
                        waiting, timeout=_HEDGE_SECONDS, return_when=asyncio.FIRST_EXCEPTION
                    )
                if _failed(fetches).isdisjoint(fetch.position for fetch in plan.fetches):
                    overdue = [fetch for fetch in plan.fetches if not fetches[fetch].done()]
                    if not overdue:
                        break
                    slow.update(overdue)
            for fetch in slow:
                if not fetches[fetch].done():
                    metrics.hedged_reads.inc()
                    self._members.doubt(stripe.holders()[fetch.position])
        finally:
            await cancel_all(fetches.values())
        return plan, [fetches[fetch].result() for fetch in plan.fetches]

    def _plan(
        self, stripe: Stripe, start: int, stop: int, failed: frozenset[int], late: frozenset[int]
    ) -> ReadPlan:
        """Avoids all it can. What is only believed missing is still tried before giving up."""
        absent = self._members.absent
        believed = failed | stripe.missing(absent)
        doubted = stripe.missing(self._members.doubted())
        for avoided in (believed | doubted | late, believed | late, believed):
            with suppress(Unrecoverable):
                return stripe.layout.plan_read(start, stop, avoided)
        try:
            nowhere = stripe.shards.keys() - stripe.holders().keys()
            return stripe.layout.plan_read(start, stop, failed | nowhere)
        except Unrecoverable as error:
            raise self._loss(stripe, believed) from error

    async def _fetch(
        self, stripe: Stripe, fetch: Fetch, timeout: float | None = None
    ) -> memoryview:
        name, digest = stripe.name(fetch.position), stripe.shards[fetch.position].digest
        node = await self._members.node(stripe.holders()[fetch.position])
        try:
            data, wire_bytes = await self._client.get(
                node.endpoint, name, digest, fetch.offset, fetch.length, timeout
            )
        except NodeError as error:
            log.warning("node %s did not give a shard: %s", node.name, error)
            self._members.note_failure(node, error)
            if isinstance(error, BadShard):
                metrics.bad_shards.labels(error.kind).inc()
                self._runtime.spawn(self._db.write(copies.set_sound, {name: False}))
            raise
        metrics.node_bytes_read.inc(wire_bytes)
        return data

    def _loss(self, stripe: Stripe, missing: frozenset[int]) -> Unavailable:
        holders, known = stripe.holders(), self._members.nodes
        names = sorted(known[holders[at]].name for at in missing if holders.get(at) in known)
        return Unavailable(
            f"{len(missing)} of {len(stripe.shards)} shards of a stripe are missing or corrupt, "
            f"more than {stripe.code.spec} can decode; bring back any of these nodes with its "
            f"disk: {', '.join(names)}"
        )


def _files(stripe: Stripe) -> set[ShardName]:
    return set(map(stripe.name, stripe.shards))


def _races(stripe: Stripe, usual: ReadPlan) -> bool:
    """Only reads that need k shards anyway."""
    return stripe.code.rateless and len(usual.fetches) >= stripe.code.k


def _failed(fetches: _Fetches) -> frozenset[int]:
    positions = []
    for fetch, task in fetches.items():
        error = task.exception() if task.done() else None
        if isinstance(error, NodeError):
            positions.append(fetch.position)
        elif error is not None:
            raise error
    return frozenset(positions)
