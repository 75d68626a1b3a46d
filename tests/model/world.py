"""A whole cluster of production code in one thread. A seed decides all that is left to chance."""

import asyncio
import os
import random
import shutil
import sqlite3
import tempfile
from contextlib import closing, suppress
from pathlib import Path

from gateway.access import Principal
from gateway.core import Gateway
from gateway.errors import StoreError
from gateway.maintenance.scheduler import TICK_SECONDS
from gateway.runtime import Runtime
from gateway.settings import GatewaySettings
from nodes.protocol import Endpoint
from tests.model.loop import Process, VirtualLoop
from tests.model.network import MemoryTransport, Node

ROOT = Principal("root", "secret", root=True)
BUCKET = "files"

_MEMORY = "/dev/shm"
_STUCK_SECONDS = 3600
_STEPS_AT_ONCE = 200


class _StrictRuntime(Runtime):
    """Keeps the faults of background work, which a gateway would only log."""

    def __init__(self, world):
        super().__init__(world.loop.now, world.rng)
        self._world = world

    def spawn(self, work):
        super().spawn(self._world.watched(work))


class World:
    def __init__(self, seed, nodes, racks, **settings):
        scratch = _MEMORY if os.access(_MEMORY, os.W_OK) else None
        self.folder = Path(tempfile.mkdtemp(prefix="lrcstore-model-", dir=scratch))
        self.rng = random.Random(seed)
        self.loop = VirtualLoop()
        self.settings = GatewaySettings(dir=self.folder / "gateway", expected_nodes=1, **settings)
        self.catalog, self.backup = self.settings.dir / "catalog.db", self.folder / "backup.db"
        self.racks = racks
        self.nodes = []
        self.spoiled = set()
        """The disk and name of every file that the test has damaged."""
        self._surprises = []
        for _ in range(nodes):
            self.add_node()
        self.start_gateway()

    def close(self):
        self.stop_gateway()
        for node in self.nodes:
            node.kill()
            self.loop.run_until_complete(node.process.bury())
        self.loop.close()
        shutil.rmtree(self.folder)

    def run(self, *work):
        """Runs these side by side in the gateway, until they end or it dies."""
        tasks = [self.process.spawn(each) for each in work]

        async def finish():
            async with asyncio.timeout(_STUCK_SECONDS):
                while self.process.alive and not all(task.done() for task in tasks):
                    await asyncio.wait(tasks, timeout=1)

        self.loop.run_until_complete(finish())
        ended = [task for task in tasks if task.done() and not task.cancelled()]
        for task in ended:
            task.exception()  # or asyncio prints those that are not raised below
        if self._surprises:
            raise self._surprises.pop()
        return [task.result() for task in ended]

    def start_gateway(self):
        self.process = Process(self.loop)
        self.transport = MemoryTransport(self)
        self.gateway = Gateway(self.settings, self.transport, _StrictRuntime(self))
        self.store = self.gateway.store
        self.jobs = {job.name: job for job in self.gateway.scheduler.jobs}
        self.run(self.gateway.start(run_jobs=False))
        self.run(self.pulse())
        self.process.spawn(self._keep_pulsing())

    def stop_gateway(self):
        """As SIGKILL does: a transaction that is open is rolled back."""
        self.process.kill()
        self.loop.run_until_complete(self.process.bury())
        self.store.db._committer = None
        self.loop.run_until_complete(self.store.db.close())

    def back_up_catalog(self):
        source, copy = sqlite3.connect(self.catalog), sqlite3.connect(self.backup)
        with closing(source), closing(copy):
            source.backup(copy)

    def drop_catalog(self, from_backup):
        for file in self.settings.dir.glob("catalog.db*"):
            file.unlink()
        if from_backup:
            shutil.copy(self.backup, self.catalog)

    def add_node(self):
        number = len(self.nodes)
        self.nodes.append(Node(self, f"node-{number}", f"rack-{number % self.racks}"))

    def node_with(self, disk):
        return next((node for node in self.nodes if node.disk == disk), None)

    def kill_node(self, node):
        async def hang_up():
            self.transport.on_hangup(Endpoint(node.address, node.disk))

        node.kill()
        self.process.spawn(hang_up())

    def query(self, query, *args):
        with self.store.db.engine.connect() as db:
            return query(db, *args)

    async def find(self, disk, *, fresh):
        """The roster, as the gateway gives it to nodes."""
        members = self.store.members.members()
        return next((node.endpoint for node in members if node.disk == disk), None)

    async def latency(self):
        await asyncio.sleep(self.rng.choice((0.001, 0.002, 0.005, 0.02)))

    async def pulse(self):
        members = self.store.members
        for node in self.nodes:
            if node.answers:
                with suppress(StoreError):
                    await members.heartbeat(node.report())
                    node.directory.join(members.cluster_id)
        await self.gateway.scheduler.tick()

    async def work(self, job):
        """Steps a job until it is idle or has to wait."""
        for _ in range(_STEPS_AT_ONCE):
            pause = None
            with suppress(StoreError):
                pause = await self.jobs[job].run_once()
            if pause is None or pause > TICK_SECONDS:
                return
            await asyncio.sleep(pause)
        raise AssertionError(f"{job} spins")

    async def watched(self, work):
        try:
            await work
        except StoreError:
            pass
        except Exception as error:
            self._surprises.append(error)

    async def _keep_pulsing(self):
        while True:
            await asyncio.sleep(TICK_SECONDS)
            await self.watched(self.pulse())
