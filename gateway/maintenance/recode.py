"""Works through the requested recodes, one object a step."""

import asyncio
import logging

from gateway.catalog import listing, objects, recodes
from gateway.catalog.recodes import Outcome, Recode
from gateway.context import StoreContext
from gateway.errors import NoSpace, NoSuchBucket, Unavailable
from gateway.objects import recoding
from gateway.objects.service import ChangedMeanwhile
from storage.code import Code

log = logging.getLogger(__name__)

_WAIT_SECONDS = 5
_REPORT_SECONDS = 1


class Recoder:
    name = "recode"

    def __init__(self, store: StoreContext) -> None:
        self._store = store
        self._retry_at: dict[int, float] = {}

    async def run_once(self) -> float | None:
        db, now = self._store.db, self._store.runtime.now
        running = await self._next_recode()
        if running is None:
            return None
        recode, code = running
        entry = await self._next_object(recode)
        if entry is None:
            await db.write(recodes.finish, recode.id, now())
            return 0
        key = entry.key
        try:
            outcome = await self._recode(recode, key, code)
            await db.write(recodes.advance, recode, key, entry.size, outcome, None)
        except (ChangedMeanwhile, NoSuchBucket):
            pass  # The next step looks at what the key holds now.
        except recoding.Unreadable as error:
            log.warning("cannot recode %r: %s", key, error)
            await db.write(recodes.advance, recode, key, entry.size, "failed", f"{key}: {error}")
        except (Unavailable, NoSpace) as error:
            self._retry_at[recode.id] = now() + _WAIT_SECONDS
            await db.write(recodes.wait, recode.id, str(error))
        return 0

    async def _next_recode(self) -> tuple[Recode, Code] | None:
        """The oldest that can go on. Those that share keys keep their order, so the last wins."""
        unfinished, now = await self._store.db.lookup(recodes.unfinished), self._store.runtime.now()
        self._retry_at = {waiting: at for waiting, at in self._retry_at.items() if at > now}
        for index, (recode, code) in enumerate(unfinished):
            earlier = (other for other, _ in unfinished[:index])
            if recode.id not in self._retry_at and not any(map(recode.overlaps, earlier)):
                return recode, code
        return None

    async def _next_object(self, recode: Recode) -> listing.Entry | None:
        try:
            page = await self._store.db.lookup(
                listing.page, recode.bucket, recode.prefix, "", recode.after, 1
            )
        except NoSuchBucket:
            return None
        return page.objects[0] if page.objects else None

    async def _recode(self, recode: Recode, key: str, code: Code) -> Outcome:
        store = self._store
        old = await store.db.lookup(objects.find, recode.bucket, key)
        if old is None or old.code.spec == code.spec:
            return "skipped"
        if old.manifest.modified > recode.started_at * 1e6:
            return "skipped"
        wanted = await recoding.protection_under(store, old, code)
        keeps_head = wanted.head_spec == old.manifest.head_code
        if keeps_head and wanted.head_code is not None and wanted.head == old.manifest.size:
            return "skipped"
        recoding.check_nodes(store, wanted)
        if recode.state != "running":
            await store.db.write(recodes.note_progress, recode.id, 0)
        if keeps_head and code.n > old.code.n and code.extends(old.code):
            await recoding.extend(store, old, code, self._pacer(recode))
            return "extended"
        await recoding.rewrite(store, old, wanted, self._pacer(recode))
        return "rewritten"

    def _pacer(self, recode: Recode) -> recoding.Pace:
        """Holds one object to the rate, and shows the way through a large one."""
        store = self._store
        moved, reported_at = 0, store.runtime.now()

        async def pace(size: int) -> None:
            nonlocal moved, reported_at
            moved += size
            await asyncio.sleep(size / store.settings.move_rate)
            if store.runtime.now() - reported_at >= _REPORT_SECONDS:
                await store.db.write(recodes.note_progress, recode.id, moved)
                reported_at = store.runtime.now()

        return pace
