"""After a node restarts, checks that it still has the shards the catalog places on it."""

from gateway.catalog import copies, stripes, sweeps
from gateway.catalog.sweeps import SweepKind
from gateway.context import StoreContext
from gateway.maintenance.inspection import inspect

_STRIPES_PER_STEP = 200
_PAUSE_SECONDS = 0.1


class Auditor:
    name = "audit"

    def __init__(self, store: StoreContext) -> None:
        self._store = store

    async def run_once(self) -> float | None:
        db, members = self._store.db, self._store.members
        pending = await db.lookup(sweeps.pending, [SweepKind.AUDIT])
        sweep = next((sweep for sweep in pending if sweep.node not in members.absent), None)
        if sweep is None:
            return None
        page = await db.read(stripes.page_on_node, sweep.after, _STRIPES_PER_STEP, sweep.node)
        found = await inspect(self._store, page, deep=False, only_node=sweep.node)
        if found.unreachable:
            return None
        if found.news:
            await db.write(copies.set_sound, found.news)
        more = len(page) == _STRIPES_PER_STEP
        await db.write(sweeps.advance, sweep, page[-1].key if more else None)
        return _PAUSE_SECONDS if more else 0
