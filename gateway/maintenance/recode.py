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


class Recoder:
    name = "recode"

    def __init__(self, store: StoreContext) -> None:
        self._store = store

    async def run_once(self) -> float | None:
        db = self._store.db
        running = await db.lookup(recodes.next_to_run)
        if running is None:
            return None
        recode, code = running
        key = await self._next_key(recode)
        if key is None:
            await db.write(recodes.finish, recode.id, self._store.runtime.now())
            return 0
        try:
            await db.write(
                recodes.advance, recode, key, await self._recode(recode, key, code), None
            )
        except (ChangedMeanwhile, NoSuchBucket):
            pass  # The next step looks at what the key holds now.
        except recoding.Unreadable as error:
            log.warning("cannot recode %r: %s", key, error)
            await db.write(recodes.advance, recode, key, "failed", f"{key}: {error}")
        except (Unavailable, NoSpace) as error:
            await db.write(recodes.note_problem, recode, f"waiting: {error}")
            return _WAIT_SECONDS
        return 0

    async def _next_key(self, recode: Recode) -> str | None:
        try:
            page = await self._store.db.lookup(
                listing.page, recode.bucket, recode.prefix, "", recode.after, 1
            )
        except NoSuchBucket:
            return None
        return page.objects[0].key if page.objects else None

    async def _recode(self, recode: Recode, key: str, code: Code) -> Outcome:
        store = self._store
        old = await store.db.lookup(objects.find, recode.bucket, key)
        if old is None or old.code.spec == code.spec:
            return "skipped"
        if old.manifest.modified > recode.started_at * 1e6:
            return "skipped"
        if code.n > old.code.n and code.extends(old.code):
            await recoding.extend(store, old, code, self._pace)
            return "extended"
        await recoding.rewrite(store, old, code, self._pace)
        return "rewritten"

    async def _pace(self, size: int) -> None:
        await asyncio.sleep(size / self._store.settings.move_rate)
