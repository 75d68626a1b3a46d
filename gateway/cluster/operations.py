"""What an operator asks of the cluster."""

import asyncio
from collections.abc import Callable, Collection

from gateway import limits
from gateway.access import Principal
from gateway.catalog import listing, nodes, recodes, repairs, scrubs
from gateway.catalog.recodes import Recode
from gateway.catalog.repairs import Repair
from gateway.catalog.scrubs import Scrub
from gateway.cluster.drain_check import check_can_spare
from gateway.cluster.status import ClusterStatus, cluster_status
from gateway.cluster.what_if import WhatIf, what_if
from gateway.context import StoreContext
from gateway.errors import NotFound

_POLL_SECONDS = 0.2


class Operations:
    def __init__(self, store: StoreContext, wake_jobs: Callable[[], None]) -> None:
        self._store = store
        self._wake_jobs = wake_jobs

    async def status(self, who: Principal) -> ClusterStatus:
        who.check_sees_cluster()
        return await cluster_status(self._store)

    async def what_if(
        self, who: Principal, names: Collection[str], racks: Collection[str]
    ) -> WhatIf:
        who.check_sees_cluster()
        return await self._store.db.read(what_if, names, racks)

    async def repairs(self, who: Principal, limit: int) -> list[Repair]:
        """Newest first."""
        who.check_sees_cluster()
        return await self._store.db.read(repairs.latest, limit)

    async def start_scrub(self, who: Principal, *, dry_run: bool, wait: bool) -> Scrub:
        who.check_root()
        scrub = await self._store.db.write(scrubs.start, dry_run, self._store.runtime.now())
        self._wake_jobs()
        while wait and scrub.finished_at is None:
            await asyncio.sleep(_POLL_SECONDS)
            scrub = await self.scrub(who, scrub.id)
        return scrub

    async def scrub(self, who: Principal, scrub_id: int) -> Scrub:
        who.check_sees_cluster()
        return await self._store.db.lookup(scrubs.require, scrub_id)

    async def set_draining(self, who: Principal, name: str, draining: bool) -> None:
        who.check_root()
        await self._store.members.reload()
        if draining:
            await check_can_spare(self._store, name)
        await self._store.db.write(nodes.set_draining, name, draining)
        await self._store.members.reload()
        self._wake_jobs()

    async def start_recode(self, who: Principal, bucket: str, prefix: str, spec: str) -> Recode:
        who.check_write(bucket)
        store = self._store
        first = await store.db.lookup(listing.page, bucket, prefix, "", "", 1)
        code, low = await store.policy.for_writing(spec), limits.key_bytes(prefix)
        if prefix and not first.objects:
            raise NotFound(f"no key in bucket {bucket!r} starts with {prefix!r}")
        recode = await store.db.write(recodes.start, bucket, low, code, store.runtime.stamp() / 1e6)
        self._wake_jobs()
        return recode

    async def recode(self, who: Principal, recode_id: int) -> Recode:
        recode = await self._store.db.lookup(recodes.require, recode_id)
        who.check_read(recode.bucket)
        return recode

    async def recodes(self, who: Principal) -> list[Recode]:
        return [
            each for each in await self._store.db.read(recodes.load_all) if who.sees(each.bucket)
        ]

    async def cancel_recode(self, who: Principal, recode_id: int) -> None:
        """Objects that are done keep their new code."""
        who.check_write((await self.recode(who, recode_id)).bucket)
        await self._store.db.write(recodes.cancel, recode_id, self._store.runtime.now())
