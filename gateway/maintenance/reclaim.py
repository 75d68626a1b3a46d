"""Frees the space of deleted, replaced and abandoned data."""

import asyncio
import logging

from sqlalchemy import Connection

from gateway.catalog import blobs, generation, nodes, trash, uploads
from gateway.catalog.nodes import Node
from gateway.context import StoreContext
from nodes.errors import NodeError

log = logging.getLogger(__name__)

_FILES_PER_STEP = 1000
_TIDY_SECONDS = 60
# A retired disk that returns within this time still gets its leftovers deleted.
_RETIRED_KEPT_SECONDS = 30 * 86_400


class Reclaimer:
    name = "reclaim"

    def __init__(self, store: StoreContext) -> None:
        self._store = store
        self._tidied_at = 0.0

    async def run_once(self) -> float | None:
        store, now = self._store, self._store.runtime.now()
        if (await store.db.lookup(generation.load)).outdated:
            return None
        expiry = store.settings.upload_expiry
        if now - self._tidied_at > min(_TIDY_SECONDS, expiry):
            await store.db.write(_tidy, now, expiry, store.reclaim_at())
            self._tidied_at = now
        progress = False
        if store.pins.trustworthy and await store.db.lookup(blobs.any_due, now):
            progress = await store.db.write(blobs.reclaim, now, store.pins.held())

        doubted = store.members.doubted()
        up = {node.number: node for node in store.members.up() if node.number not in doubted}
        due = await store.db.lookup(trash.due, list(up), now, _FILES_PER_STEP)
        emptied = await asyncio.gather(*(self._empty(up[node], due[node]) for node in due))
        return 0 if progress or any(emptied) else None

    async def _empty(self, node: Node, names: list[str]) -> bool:
        try:
            await self._store.client.delete(node.endpoint, names)
        except NodeError as error:
            log.warning("node %s could not delete shards: %s", node.name, error)
            self._store.members.note_failure(node, error)
            return False
        await self._store.db.write(trash.emptied, node.number, names)
        return True


def _tidy(db: Connection, now: float, upload_expiry: float, reclaim_at: float) -> None:
    uploads.expire(db, now - upload_expiry, reclaim_at)
    nodes.forget_retired(db, now - _RETIRED_KEPT_SECONDS)
