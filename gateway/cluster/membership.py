"""Which nodes there are and whether they answer.

The catalog has the verdict that all gateways share. Each gateway adds its own doubts about
nodes that were slow or failed it just now, and avoids those where it can.
"""

import asyncio
import logging
from collections.abc import Callable
from dataclasses import replace

from gateway.catalog import nodes as node_table
from gateway.catalog.database import Database
from gateway.catalog.nodes import Node, NodeState
from gateway.cluster.witness import Witness
from gateway.errors import Conflict, Unavailable
from gateway.runtime import Runtime
from nodes.client import NodeClient
from nodes.errors import Absent, BadShard, DiskFull, NodeError, Silent, Unreachable
from nodes.logs import request_id
from nodes.protocol import Endpoint
from nodes.report import HEARTBEAT_SECONDS, NodeReport

log = logging.getLogger(__name__)

SILENCE_SECONDS = 3 * HEARTBEAT_SECONDS
_PROBE_AFTER_SECONDS = 2 * HEARTBEAT_SECONDS
_PROBE_TIMEOUT_SECONDS = 2.5
_DYING_PAUSES_SECONDS = (0.02, 0.1, 0.4)
_DOUBT_SECONDS = 10
_RESERVE_BYTES = 256 * 2**20


class Membership:
    def __init__(self, db: Database, client: NodeClient, runtime: Runtime) -> None:
        self._db = db
        self._client = client
        self._runtime = runtime
        self._witness = Witness(db, client)
        self._heard: dict[int, tuple[NodeReport, float]] = {}
        self._doubted_until: dict[int, float] = {}
        self._probing: set[int] = set()
        self._reloading = asyncio.Lock()
        self._by_disk: dict[str, Node] = {}
        self.cluster_id = ""
        self.nodes: dict[int, Node] = {}
        """By number, retired ones included."""
        self.absent: frozenset[int] = frozenset()
        self.last_joined_at = 0.0
        self.on_change: Callable[[], None] = lambda: None

    async def start(self) -> None:
        self.cluster_id = await self._db.write(node_table.cluster_id)
        await self.reload()
        await asyncio.gather(*(self._probe(node) for node in self.up()))

    def members(self) -> list[Node]:
        return [node for node in self.nodes.values() if node.state != NodeState.RETIRED]

    def staying(self) -> list[Node]:
        return [node for node in self.members() if not node.draining]

    def up(self) -> list[Node]:
        return [node for node in self.nodes.values() if node.up]

    def writable(self, size: int) -> list[Node]:
        """Nodes that can take `size` bytes and keep a little room for the system."""
        return [
            node
            for node in self.up()
            if not node.draining and node.free - size > min(node.capacity // 100, _RESERVE_BYTES)
        ]

    def doubted(self) -> frozenset[int]:
        now = self._runtime.now()
        return frozenset([number for number, end in self._doubted_until.items() if end > now])

    def doubt(self, number: int) -> None:
        self._doubted_until[number] = self._runtime.now() + _DOUBT_SECONDS

    async def node(self, number: int) -> Node:
        """Another gateway may have used a node that we have not heard of yet."""
        if number not in self.nodes:
            await self.reload()
        return self.nodes[number]

    def note_failure(self, node: Node, error: NodeError) -> None:
        if isinstance(error, DiskFull):
            self.nodes[node.number] = replace(self.nodes[node.number], free=0)
        elif not isinstance(error, BadShard):
            self.doubt(node.number)
            self.check_on(node.endpoint)

    def check_on(self, endpoint: Endpoint) -> None:
        node = self._by_disk.get(endpoint.disk or "")
        if node is not None and node.up and node.number not in self._probing:
            self._probing.add(node.number)
            self._runtime.spawn(self._probe(node))

    async def heartbeat(self, report: NodeReport) -> None:
        if report.cluster not in (None, self.cluster_id):
            raise Conflict(
                "its directory belongs to another cluster and was left untouched; "
                "if this cluster's catalog was lost, run `lrcstore recover`"
            )
        await self._witness.check(report)
        node = self._by_disk.get(report.disk)
        if node is not None and node.up and node.boot == report.boot:
            self._heard[node.number] = (report, self._runtime.now())
        else:
            await self._admit(report)

    async def tick(self) -> None:
        """Shares the heartbeats heard here, learns of the others, and probes the silent."""
        heard, self._heard = self._heard, {}
        if heard:
            await self._db.write(node_table.record_reports, heard)
        await self.reload()
        for node in self.up():
            if self._silence(node) > _PROBE_AFTER_SECONDS:
                self.check_on(node.endpoint)
        self._runtime.spawn(self.share_generation())

    async def share_generation(self) -> None:
        await self._witness.tell(self.up())

    async def reload(self) -> None:
        async with self._reloading:
            self.nodes = await self._db.lookup(node_table.load_all)
        self._by_disk = {node.disk: node for node in self.nodes.values()}
        before, self.absent = (
            self.absent,
            frozenset(n.number for n in self.nodes.values() if not n.up),
        )
        if before != self.absent:
            self.on_change()

    async def _admit(self, report: NodeReport) -> None:
        for rival in self.up():
            if rival.name == report.name or rival.disk == report.disk:
                await self._refuse_if_running(rival, report)
        try:
            await self._client.ping(Endpoint(report.address, report.disk), _PROBE_TIMEOUT_SECONDS)
        except NodeError as error:
            raise Unavailable(f"the gateway cannot reach it ({error}); see --advertise") from error
        number = await self._db.write(node_table.register, report, self._runtime.now())
        self._doubted_until.pop(number, None)
        self.last_joined_at = self._runtime.now()
        log.info("node %s is up at %s", report.name, report.address)
        await self.reload()
        self.on_change()

    async def _refuse_if_running(self, rival: Node, report: NodeReport) -> None:
        try:
            answer = await self._client.ping(rival.endpoint, _PROBE_TIMEOUT_SECONDS)
        except NodeError:
            return
        if answer.boot != report.boot and answer.disk == report.disk:
            raise Conflict(f"a copy of its directory is being served at {rival.address}")
        if answer.boot != report.boot and answer.name == report.name:
            raise Conflict(f"the id {report.name!r} is taken by the node at {rival.address}")

    async def _probe(self, node: Node) -> None:
        request_id.set("")  # The task inherits that of whichever request opened the connection.
        try:
            report = await self._ping(node)
        except NodeError as error:
            self.doubt(node.number)
            # A node that other gateways still hear is cut off from us, not down.
            if isinstance(error, Absent) or self._silence(node) > SILENCE_SECONDS:
                log.warning("node %s is down: %s", node.name, error)
                await self._db.write(node_table.mark_down, node, self._runtime.now())
                await self.reload()
        else:
            await self._witness.check(report)
            self._heard[node.number] = (report, self._runtime.now())
        finally:
            self._probing.discard(node.number)

    async def _ping(self, node: Node) -> NodeReport:
        """A dying process drops connections for a moment before it starts to refuse them."""
        for pause in _DYING_PAUSES_SECONDS:
            try:
                return await self._client.ping(node.endpoint, _PROBE_TIMEOUT_SECONDS)
            except (Absent, Silent):
                raise
            except Unreachable:
                await asyncio.sleep(pause)
        return await self._client.ping(node.endpoint, _PROBE_TIMEOUT_SECONDS)

    def _silence(self, node: Node) -> float:
        seen_at = self.nodes.get(node.number, node).seen_at
        if node.number in self._heard:
            seen_at = self._heard[node.number][1]
        return self._runtime.now() - seen_at
