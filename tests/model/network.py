"""Real node services on scratch folders, and a transport that calls them without sockets."""

import asyncio
import json
import shutil
from contextlib import suppress

from nodes.client import NodeClient
from nodes.directory import Directory
from nodes.errors import Absent, DiskFull, NodeError, Unreachable
from nodes.orders import RebuildOrder
from nodes.rebuild import Rebuilder
from nodes.report import NodeReport
from nodes.service import NodeService, refusal
from nodes.store import ShardStore
from storage.shard import ShardName
from tests.model.loop import Process, current

_QUOTA_BYTES = 2**26
_PEER_TIMEOUT_SECONDS = 10


class _FillableStore(ShardStore):
    full = False

    def write(self, name, parts, **options):
        if self.full:
            raise DiskFull("cannot write: No space left on device")
        super().write(name, parts, **options)

    def space(self):
        return super().space()._replace(free=0) if self.full else super().space()


class Node:
    def __init__(self, world, name, rack):
        self._world = world
        self.name, self.rack = name, rack
        self.address = f"tcp://{name}:1"
        self.path = world.folder / name
        self.start()

    @property
    def answers(self):
        return self.process.alive and self.process.awake.is_set()

    def start(self):
        self.process = Process(self._world.loop)
        self.directory = Directory(self.path, self.name, self.rack)
        self.disk = self.directory.identity.disk
        self.store = _FillableStore(self.directory.shards, _QUOTA_BYTES)
        self._boot = f"{self._world.rng.getrandbits(64):x}"
        peers = NodeClient(MemoryTransport(self._world), _PEER_TIMEOUT_SECONDS)
        self._rebuilder = Rebuilder(self.disk, self.store, peers, self._world)

    def kill(self):
        if self.process.alive:
            self.process.kill()
            self.directory.close()

    def wipe(self):
        self.kill()
        shutil.rmtree(self.path)

    def report(self):
        me = self.directory.identity
        return NodeReport(
            me.name,
            me.rack,
            self.address,
            me.disk,
            me.cluster,
            self._boot,
            *self.store.space(),
            me.generation,
        )

    def file(self, name):
        return self.path / "shards" / name[30:32] / name

    def files(self):
        return {file.name for file in self.path.glob("shards/*/*")}

    async def serve(self, request, body):
        """A request that reaches a hung node is carried out when it wakes, however late."""
        process = self.process
        await self._world.latency()
        await process.awake.wait()
        try:
            process.step()
        except asyncio.CancelledError:
            if request["op"] == "put":
                self._tear(request["name"], body)
            raise
        reply = await self._handle(request, body)
        process.step()
        await process.awake.wait()
        return reply

    async def _handle(self, request, body):
        rebuilt = None
        if request["op"] == "rebuild":
            try:
                rebuilt = await self._rebuilder.rebuild(RebuildOrder.from_wire(request, body))
            except NodeError as error:
                return refusal(error).message, b""
        service = NodeService(self.store, self.report, lambda _: rebuilt, self.directory.witness)
        message, data, span = service.handle(request, memoryview(body))
        if span is not None:
            with span.file as file:
                file.seek(span.offset)
                data += file.read(span.length)
        return message, data

    def _tear(self, name, content):
        with suppress(NodeError):
            self.store.write(ShardName.parse(name), [content[: len(content) // 2]])
            self._world.spoiled.add((self.disk, name))


class MemoryTransport:
    def __init__(self, world):
        self._world = world
        self.on_hangup = lambda endpoint: None

    async def exchange(self, endpoint, message, body):
        sender = current.get()
        await sender.awake.wait()
        sender.step()
        node = self._world.node_with(endpoint.disk)
        if node is None or node.address != endpoint.address or not node.process.alive:
            await self._world.latency()
            raise Absent(f"nothing listens at {endpoint.address}")
        serving = node.process.spawn(node.serve(_through_json(message), b"".join(body)))
        await asyncio.wait([serving])
        await self._world.latency()
        sender.step()
        if serving.cancelled():
            raise Unreachable("the connection was lost")
        reply, data = serving.result()
        return _through_json(reply), memoryview(data)

    def close(self):
        pass


def _through_json(message):
    return json.loads(json.dumps(message))
