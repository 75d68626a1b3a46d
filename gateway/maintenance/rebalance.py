"""Moves shards at a set pace: off draining nodes, out of unsafe racks, and onto new nodes."""

import math
from collections.abc import AsyncIterator, Awaitable, Callable
from functools import partial

from sqlalchemy import Connection

from gateway.catalog import damage, nodes, stripes
from gateway.catalog.nodes import Node, NodeState
from gateway.cluster import placement
from gateway.cluster.racks import is_exposed
from gateway.context import StoreContext
from gateway.maintenance.mover import Mover
from gateway.stripe import BEFORE_ALL_STRIPES, Stripe, StripeKey

_PAGE = 100
_PAGE_PAUSE_SECONDS = 0.02
_RETRY_DRAIN_SECONDS = 10
_RETRY_SECONDS = 3600

_Pauses = AsyncIterator[float]
_Pager = Callable[[Connection, StripeKey, int], list[Stripe]]


class Rebalancer:
    """Works in passes. A pass keeps no record: what is left to move shows in the catalog."""

    name = "rebalance"

    def __init__(self, store: StoreContext) -> None:
        self._store = store
        self._mover = Mover(store)
        self._pass: _Pauses | None = None
        self._topology: object = None
        self._next_pass_at = 0.0

    async def run_once(self) -> float | None:
        members, now = self._store.members.members(), self._store.runtime.now()
        topology = [(node.number, node.rack, node.state, node.draining) for node in members]
        if topology != self._topology or (self._pass is None and now >= self._next_pass_at):
            self._topology, self._pass = topology, self._one_pass()
        pause = None if self._pass is None else await anext(self._pass, None)
        if pause is None and self._pass is not None:
            unfinished = any(node.draining or node.filling for node in members)
            self._next_pass_at = now + (_RETRY_DRAIN_SECONDS if unfinished else _RETRY_SECONDS)
            self._pass = None
        return pause

    async def _one_pass(self) -> _Pauses:
        db, members = self._store.db, self._store.members
        for node in members.up():
            if node.draining:
                on_node = partial(stripes.page_on_node, node=node.number)
                async for pause in self._visit(on_node, self._rearrange):
                    yield pause
        if any(node.draining and node.state == NodeState.DOWN for node in members.members()):
            await db.write(nodes.retire_drained)
        if len({node.rack for node in members.up()}) > 1:
            async for pause in self._visit(stripes.page_exposed, self._rearrange):
                yield pause
        if any(node.filling for node in members.up()):
            async for pause in self._fill():
                yield pause

    async def _visit(self, pager: _Pager, visit: Callable[[Stripe], Awaitable[int]]) -> _Pauses:
        after = BEFORE_ALL_STRIPES
        while page := await self._store.db.read(pager, after, _PAGE):
            for stripe in page:
                if moved := await visit(stripe):
                    yield moved / self._store.settings.move_rate
            after = page[-1].key
            yield _PAGE_PAUSE_SECONDS

    async def _rearrange(self, stripe: Stripe) -> int:
        members, moved = self._store.members, 0
        for _ in range(2 * len(stripe.shards)):
            held = await self._held(stripe)
            free = members.writable(max(map(stripe.layout.shard_size, stripe.shards)))
            free = [node for node in free if node.number not in stripe.holders().values()]
            free = placement.shuffled_by_capacity(free, self._store.runtime.rng)
            move = placement.next_move(stripe.layout, held, free)
            if move is None or move[0] in stripe.missing(members.absent):
                break
            if not await self._mover.move(stripe, *move):
                break
            moved += stripe.layout.shard_size(move[0])
            stripe = await self._reloaded(stripe)
        return moved

    async def _fill(self) -> _Pauses:
        db, members = self._store.db, self._store.members
        staying = [node for node in members.up() if not node.draining]
        loads = await db.read(nodes.stored_bytes)
        share = sum(loads.values()) / max(1, sum(node.capacity for node in staying))
        surplus = {
            node.number: loads.get(node.number, 0) - share * node.capacity for node in staying
        }
        new = [node for node in staying if node.filling]

        async def give(stripe: Stripe) -> int:
            moved = 0
            for target in sorted(new, key=lambda node: surplus[node.number]):
                position = await self._position_to_give(stripe, target, surplus)
                if position is not None and await self._mover.move(stripe, position, target):
                    size = stripe.layout.shard_size(position)
                    surplus[stripe.holders()[position]] -= size
                    surplus[target.number] += size
                    moved += size
                    stripe = await self._reloaded(stripe)
            return moved

        async for pause in self._visit(stripes.page, give):
            if all(surplus[node.number] >= 0 for node in new):
                break
            yield pause
        # While repair is under way its stripes are passed over, so they need another pass.
        if not (await db.read(damage.summary)).queued_stripes:
            await db.write(nodes.finish_filling, [node.number for node in new])
            await members.reload()

    async def _position_to_give(
        self, stripe: Stripe, target: Node, surplus: dict[int, float]
    ) -> int | None:
        """The shard on the fullest node that `target` needs and can safely take."""
        held, layout = await self._held(stripe), stripe.layout
        if stripe.missing(self._store.members.absent) or target.number in stripe.holders().values():
            return None
        racks = placement.racks_of(held)
        for position in sorted(held, key=lambda at: -surplus.get(held[at].number, -math.inf)):
            spare, size = surplus.get(held[position].number, 0), layout.shard_size(position)
            useful = (
                spare > 0 < size < min(-2 * surplus[target.number], spare - surplus[target.number])
            )
            if useful and (
                stripe.exposed or not is_exposed(layout, racks | {position: target.rack})
            ):
                return position
        return None

    async def _reloaded(self, stripe: Stripe) -> Stripe:
        current = await self._store.db.lookup(stripes.find, stripe.key)
        return current or stripe

    async def _held(self, stripe: Stripe) -> dict[int, Node]:
        return {at: await self._store.members.node(node) for at, node in stripe.holders().items()}
