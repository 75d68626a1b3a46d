"""Reads every shard on its node, at a set pace, to find what has rotted or vanished."""

from gateway.catalog import blobs, copies, scrubs, stripes
from gateway.catalog.scrubs import Finding
from gateway.context import StoreContext
from gateway.maintenance.inspection import Inspection, inspect
from gateway.stripe import Stripe

_STRIPES_PER_STEP = 200
_BYTES_PER_STEP = 64 * 2**20
# Opening a file costs about as much as reading this much of it.
_SEEK_BYTES = 16 * 1024


class Scrubber:
    name = "scrub"

    def __init__(self, store: StoreContext) -> None:
        self._store = store
        self._due_at: float | None = None

    async def run_once(self) -> float | None:
        store, started = self._store, self._store.runtime.now()
        running = await store.db.lookup(scrubs.running)
        if running is None:
            return await self._start_if_due()
        scrub, after = running
        page, size = _one_step_of(await store.db.read(stripes.page, after, _STRIPES_PER_STEP))
        if not page:
            await store.db.write(scrubs.finish, scrub, store.runtime.now())
            return 0
        found = await inspect(store, page, deep=True)
        if found.news and not scrub.dry_run:
            await store.db.write(copies.set_sound, found.news)
        span, findings = (after, page[-1].key), await self._findings(found)
        await store.db.write(
            scrubs.advance, scrub, span, found.checked, found.unreachable, findings
        )
        return max(0, size / store.settings.scrub_rate - (store.runtime.now() - started))

    async def _start_if_due(self) -> float | None:
        store, now = self._store, self._store.runtime.now()
        if self._due_at is not None and now < self._due_at:
            return None
        last = await store.db.lookup(scrubs.last_finished)
        self._due_at = (last.started_at if last else 0) + store.settings.scrub_every
        if now < self._due_at:
            return None
        await store.db.write(scrubs.start, False, now)
        return 0

    async def _findings(self, found: Inspection) -> list[Finding]:
        owners = await self._store.db.lookup(blobs.owners, {name.blob for name in found.bad})
        return [
            Finding(
                "missing" if problem == "missing" else "corrupt",
                node,
                str(name),
                name.position,
                *(owners.get(name.blob) or (None, None)),
            )
            for name, (node, problem) in found.bad.items()
        ]


def _one_step_of(page: list[Stripe]) -> tuple[list[Stripe], int]:
    size = 0
    for count, stripe in enumerate(page, 1):
        size += sum(stripe.layout.shard_size(position) + _SEEK_BYTES for position in stripe.shards)
        if size >= _BYTES_PER_STEP:
            return page[:count], size
    return page, size
