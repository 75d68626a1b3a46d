"""Works out what a node's coming or going means for each of its stripes."""

from gateway.catalog import damage, sweeps
from gateway.catalog.database import Database


class Survey:
    name = "survey"

    def __init__(self, db: Database) -> None:
        self._db = db

    async def is_behind(self) -> bool:
        return bool(await self._db.lookup(sweeps.pending, damage.SURVEYS))

    async def run_once(self) -> float | None:
        if not await self.is_behind():
            return None
        await self._db.write(damage.survey)
        return 0
