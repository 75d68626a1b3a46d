"""Keeps the blobs of running uploads and downloads from being reclaimed, by any gateway."""

import math
from collections import Counter
from collections.abc import Collection

from gateway.catalog import blobs
from gateway.catalog.database import Database
from gateway.runtime import Runtime

LEASE_SECONDS = 30
_STEADY_SECONDS = 5
_BREAK_SECONDS = 15


class Pins:
    def __init__(self, db: Database, runtime: Runtime) -> None:
        self._db = db
        self._runtime = runtime
        self._counts: Counter[str] = Counter()
        self._renewed_at = self._steady_since = -math.inf

    def add(self, ids: Collection[str]) -> None:
        self._counts.update(ids)

    def remove(self, ids: Collection[str]) -> None:
        for blob in ids:
            self._counts[blob] -= 1
            if not self._counts[blob]:
                del self._counts[blob]

    def held(self) -> frozenset[str]:
        return frozenset(self._counts)

    async def renew(self) -> None:
        """Call this on every tick at which the catalog answers."""
        if self._counts:
            await self._db.write(blobs.keep_until, self.held(), self._runtime.now() + LEASE_SECONDS)
        now = self._runtime.now()
        if now - self._renewed_at > _BREAK_SECONDS:
            self._steady_since = now
        self._renewed_at = now

    @property
    def trustworthy(self) -> bool:
        """False after an outage of the catalog, until all gateways have had time to renew."""
        steady = self._renewed_at - self._steady_since >= _STEADY_SECONDS
        return steady and self._runtime.now() - self._renewed_at <= _BREAK_SECONDS
