"""Sending a stripe's shards to nodes, and to spares when a node fails or lags."""

import asyncio
import logging
from collections.abc import Awaitable, Callable, Mapping
from dataclasses import replace
from typing import NamedTuple

from gateway import metrics
from gateway.catalog.nodes import Node
from gateway.cluster import placement
from gateway.cluster.membership import Membership
from gateway.cluster.racks import is_exposed
from gateway.data.encoding import Parcel
from gateway.errors import NoSpace, StoreError, Unavailable
from gateway.runtime import Runtime, cancel_all
from gateway.stripe import Copy, Stripe
from nodes.client import NodeClient
from nodes.errors import DiskFull, NodeError
from storage import shard

log = logging.getLogger(__name__)

# A node lags when it takes this long, and this many times longer than its fastest peers.
_PATIENCE_SECONDS = 1.0
_PATIENCE_FACTOR = 4

Announce = Callable[[list[Copy]], Awaitable[None]]


class Delivery(NamedTuple):
    stripe: Stripe
    stored: list[Copy]
    strays: list[Copy]


class StripeWriter:
    def __init__(self, members: Membership, client: NodeClient, runtime: Runtime) -> None:
        self.members = members
        self.client = client
        self.runtime = runtime

    async def deliver(
        self,
        stripe: Stripe,
        parcels: Mapping[int, Parcel],
        label: bytes,
        announce: Announce | None = None,
    ) -> Delivery:
        """Stores the parcels durably, or as many as let the stripe survive one more loss.

        `announce` hears of every file before it is sent.
        """
        return await _Delivering(self, stripe, parcels, label, announce).run()


class _Delivering:
    def __init__(
        self,
        writer: StripeWriter,
        stripe: Stripe,
        parcels: Mapping[int, Parcel],
        label: bytes,
        announce: Announce | None,
    ) -> None:
        self._writer = writer
        self._members = writer.members
        self._stripe = stripe
        self._parcels = parcels
        self._label = label
        self._announce = announce
        self._size = len(label) + max(
            (len(parcel.payload) for parcel in parcels.values()), default=0
        )
        self._placed = {at: self._members.nodes[node] for at, node in stripe.holders().items()}
        self._tried = {node.number for node in self._placed.values()}
        self._sending: dict[asyncio.Task[None], Copy] = {}
        self._stored: list[Copy] = []
        self._strays: list[Copy] = []
        self._failures: dict[str, NodeError] = {}
        self._clock = asyncio.get_running_loop().time
        self._started = self._clock()
        self._patience: float | None = None

    async def run(self) -> Delivery:
        try:
            await self._send_unplaced()
            while self._sending:
                await self._wait()
                await self._send_unplaced()
        finally:
            await cancel_all(self._sending)
        exposed = is_exposed(self._stripe.layout, placement.racks_of(self._placed))
        stripe = replace(self._stripe.holding(self._stored), exposed=exposed)
        missing = stripe.missing(self._members.absent)
        if missing and stripe.layout.margin(missing) < 1:
            raise self._refusal(len(stripe.shards) - len(missing))
        return Delivery(stripe, self._stored, self._strays)

    async def _send_unplaced(self) -> None:
        wanted = [position for position in self._parcels if position not in self._placed]
        if not wanted:
            return
        rng = self._writer.runtime.rng
        trusted, doubted = (placement.shuffled_by_capacity(some, rng) for some in self._spares())
        chosen = placement.assign(self._stripe, wanted, self._placed, trusted + doubted)
        self._placed |= chosen
        self._tried.update(node.number for node in chosen.values())
        copies = [
            Copy(node.number, self._stripe.name(position, rng.getrandbits(32)))
            for position, node in chosen.items()
        ]
        if self._announce is not None:
            await self._announce(copies)
        for copy in copies:
            self._sending[asyncio.create_task(self._put(copy))] = copy

    def _spares(self) -> tuple[list[Node], list[Node]]:
        free = [
            node for node in self._members.writable(self._size) if node.number not in self._tried
        ]
        doubted = self._members.doubted()
        trusted = [node for node in free if node.number not in doubted]
        return trusted, [node for node in free if node.number in doubted]

    async def _put(self, copy: Copy) -> None:
        payload, checksums = self._parcels[copy.name.position]
        header = shard.build_header(copy.name, len(payload), checksums, self._label)
        node = self._placed[copy.name.position]
        await self._writer.client.put(node.endpoint, copy.name, header, payload)

    async def _wait(self) -> None:
        """Until a write fails, all are done, or some lag and have a spare to go to."""
        round_started = self._clock()
        while self._sending:
            done, _ = await asyncio.wait(
                self._sending, timeout=_PATIENCE_SECONDS / 4, return_when=asyncio.FIRST_EXCEPTION
            )
            succeeded = [self._collect(task) for task in done]
            if not all(succeeded):
                return
            now = self._clock()
            if self._patience is None and len(self._stored) >= len(self._sending):
                self._patience = max(_PATIENCE_SECONDS, _PATIENCE_FACTOR * (now - self._started))
            lagging = self._patience is not None and now - round_started >= self._patience
            if lagging and await self._drop_laggards():
                return

    def _collect(self, task: asyncio.Task[None]) -> bool:
        copy = self._sending.pop(task)
        try:
            task.result()
        except NodeError as error:
            node = self._give_up_on(copy)
            log.warning("node %s did not take a shard: %s", node.name, error)
            self._failures[node.name] = error
            self._members.note_failure(node, error)
            return False
        self._stored.append(copy)
        return True

    async def _drop_laggards(self) -> bool:
        """As many as have a spare, and any whose node has been declared down."""
        dropped = list(self._sending)[: len(self._spares()[0])]
        absent = self._members.absent
        dropped += [t for t, c in self._sending.items() if c.node in absent and t not in dropped]
        for task in dropped:
            self._members.doubt(self._give_up_on(self._sending.pop(task)).number)
        await cancel_all(dropped)
        return bool(dropped)

    def _give_up_on(self, copy: Copy) -> Node:
        metrics.write_handoffs.inc()
        self._strays.append(copy)
        return self._placed.pop(copy.name.position)

    def _refusal(self, stored: int) -> StoreError:
        members, writable = self._members.members(), self._members.writable(self._size)
        full = {node.name for node in members if node.up and not node.draining}
        full -= {node.name for node in writable}
        full |= {name for name, error in self._failures.items() if isinstance(error, DiskFull)}
        away = ({node.name for node in members if not node.up} | self._failures.keys()) - full
        causes = [
            f"{state}: {', '.join(sorted(names))}"
            for state, names in (("full", full), ("down or failing", away))
            if names
        ]
        return (NoSpace if full else Unavailable)(
            f"only {stored} of {len(self._stripe.shards)} shards of {self._stripe.code.spec} "
            f"found a node, too few to survive another loss ({'; '.join(causes) or 'add nodes'})"
        )
