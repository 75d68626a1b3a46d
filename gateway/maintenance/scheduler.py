"""Runs the jobs whose leases this gateway holds, and keeps its view of the cluster fresh."""

import asyncio
import logging
from collections.abc import Awaitable, Callable, Sequence
from contextlib import suppress

from gateway.catalog import leases, migrations
from gateway.catalog.engine import stop_writing
from gateway.context import StoreContext
from gateway.errors import CatalogUpgraded, StoreError
from gateway.maintenance.job import Job
from gateway.runtime import cancel_all
from nodes.logs import request_id

log = logging.getLogger(__name__)

TICK_SECONDS = 2.0
_LEASE_SECONDS = 10
_RENEW_SECONDS = 3


class Scheduler:
    def __init__(self, store: StoreContext, jobs: Sequence[Job]) -> None:
        self.jobs = jobs
        self._store = store
        self._holder = store.runtime.new_id()
        self._held: list[str] = []
        self._claimed_at = 0.0
        self._wakers = {job.name: asyncio.Event() for job in jobs}
        self._tasks: list[asyncio.Task[None]] = []

    def start(self) -> None:
        loops = [self._keep_ticking(), *map(self._keep_running, self.jobs)]
        self._tasks = [asyncio.create_task(loop) for loop in loops]

    async def stop(self) -> None:
        await cancel_all(self._tasks)
        with suppress(StoreError):
            await self._store.db.write(leases.release, self._holder)
            await self._store.members.share_generation()

    def wake(self) -> None:
        for waker in self._wakers.values():
            waker.set()

    async def tick(self) -> None:
        store = self._store
        try:
            # Leases check this too, but on a newer schema the steps before them may fail first.
            await store.db.lookup(migrations.check_current)
            await store.members.tick()
            await store.pins.renew()
            await self._renew_leases()
        except CatalogUpgraded:
            self._held = []
            stop_writing(store.db.engine)
            raise

    def holds(self, job: Job) -> bool:
        return (
            job.name in self._held and self._store.runtime.now() < self._claimed_at + _LEASE_SECONDS
        )

    async def _renew_leases(self) -> None:
        now, names = self._store.runtime.now(), list(self._wakers)
        if now - self._claimed_at > _RENEW_SECONDS:
            until = now + _LEASE_SECONDS
            self._held = await self._store.db.write(leases.claim, names, self._holder, now, until)
            self._claimed_at = now

    async def _keep_ticking(self) -> None:
        while True:
            await _attempt("membership", self.tick)
            self.wake()
            await asyncio.sleep(TICK_SECONDS)

    async def _keep_running(self, job: Job) -> None:
        waker = self._wakers[job.name]
        while True:
            waker.clear()
            pause = None
            # While nodes are still starting, their absence is no news.
            if self.holds(job) and self._store.policy.settled:
                request_id.set(f"{job.name}-{self._store.runtime.rng.getrandbits(32):08x}")
                pause = await _attempt(job.name, job.run_once)
            await (waker.wait() if pause is None else asyncio.sleep(pause))


async def _attempt(name: str, step: Callable[[], Awaitable[float | None]]) -> float | None:
    try:
        return await step()
    except StoreError as error:
        log.warning("%s paused: %s", name, error)
    except Exception:
        log.exception("%s failed", name)
    return TICK_SECONDS
