"""Creating, listing and deleting buckets."""

from dataclasses import dataclass, replace

from gateway.access import Principal
from gateway.catalog import buckets
from gateway.context import StoreContext
from gateway.manifest import Bucket


@dataclass(frozen=True)
class BucketSummary:
    name: str
    created: int
    code: str | None
    objects: int
    bytes: int


class BucketService:
    def __init__(self, store: StoreContext) -> None:
        self._store = store

    async def create(self, who: Principal, name: str, code: str | None = None) -> bool:
        """False if it was there already. A `code` becomes its default either way."""
        who.check_write(name)
        store = self._store
        spec = None if code is None else (await store.policy.for_writing(code)).spec
        while True:
            old = await store.db.lookup(buckets.find, name)
            if old is not None and spec in (None, old.code):
                return False
            if old is None:
                new = Bucket(name, store.runtime.stamp(), spec)
            else:
                new = replace(old, code=spec, revision=old.revision + 1)
            with store.writer.writing() as writing:
                anchor = await writing.anchor(await store.policy.for_writing(spec), new.to_record())
                if await store.db.write(buckets.replace, old, new, anchor, store.reclaim_at()):
                    return old is None
                writing.abandon()

    async def get(self, who: Principal, name: str) -> Bucket:
        who.check_read(name)
        return await self._store.db.lookup(buckets.require, name)

    async def summaries(self, who: Principal) -> list[BucketSummary]:
        totals: dict[str, tuple[int, int]] = {}
        for usage in await self._store.db.read(buckets.load_usage):
            objects, size = totals.get(usage.bucket, (0, 0))
            totals[usage.bucket] = (objects + usage.objects, size + usage.bytes)
        return [
            BucketSummary(
                bucket.name, bucket.created, bucket.code, *totals.get(bucket.name, (0, 0))
            )
            for bucket in await self._store.db.read(buckets.load_all)
            if who.sees(bucket.name)
        ]

    async def delete(self, who: Principal, name: str) -> None:
        who.check_write(name)
        await self._store.db.write(buckets.remove, name, self._store.reclaim_at())
