"""Objects: the one service behind REST, S3 and the dashboard."""

from collections.abc import AsyncGenerator, Callable
from dataclasses import replace

from gateway import limits
from gateway.access import Principal
from gateway.catalog import buckets, listing, objects, stripes
from gateway.catalog.objects import Guard, StoredObject
from gateway.context import StoreContext
from gateway.data.source import Source, SourceReader
from gateway.errors import Conflict
from gateway.manifest import Attributes, Manifest, Segment
from gateway.objects import protection
from gateway.objects.conditions import UNCONDITIONAL, Conditions
from gateway.stripe import StripeKey


class ChangedMeanwhile(Conflict):
    pass


def unchanged(seen: StoredObject) -> Guard:
    def guard(current: StoredObject | None) -> None:
        if current is None or (current.anchor, current.code.spec) != (seen.anchor, seen.code.spec):
            raise ChangedMeanwhile("the object was replaced or deleted meanwhile")

    return guard


class ObjectService:
    def __init__(self, store: StoreContext) -> None:
        self._store = store

    async def put(
        self,
        who: Principal,
        bucket: str,
        key: str,
        source: Source,
        attributes: Attributes,
        *,
        code: str | None = None,
        head: int = 0,
        head_code: str | None = None,
        conditions: Conditions = UNCONDITIONAL,
    ) -> StoredObject:
        """Returns once the object is durable. Until then the key keeps what it held."""
        who.check_write(bucket)
        limits.check_key(key)
        attributes.check_size()
        store = self._store
        body = SourceReader(source, store.settings.body_timeout)
        default = (await store.db.lookup(buckets.require, bucket)).code
        wanted = await protection.resolve(
            store.policy, default if code is None else code, head, head_code
        )
        current = await store.db.lookup(objects.find, bucket, key)
        # Checked again at the end; this spares the client a pointless transfer.
        conditions.guard(current)

        def describe(segments: tuple[Segment, ...]) -> Manifest:
            return Manifest(
                bucket=bucket,
                key=key,
                size=body.size,
                etag=body.etag(),
                modified=store.runtime.stamp(current.manifest.modified if current else 0),
                segments=segments,
                attributes=attributes,
                checksums=source.checksums,
                head=min(head, body.size),
                head_code=wanted.head_spec,
            )

        with store.writer.writing() as writing:
            new, drafts = await protection.write_object(writing, body, wanted, describe)
            await store.db.write(objects.publish, new, drafts, conditions.guard, store.reclaim_at())
        return new

    async def stat(self, who: Principal, bucket: str, key: str) -> StoredObject:
        who.check_read(bucket)
        limits.check_key(key)
        return await self._store.db.lookup(objects.require, bucket, key)

    def read(self, found: StoredObject, start: int, stop: int) -> AsyncGenerator[memoryview, None]:
        """Bytes of what `stat` has just returned, whatever happens to its key from here on."""
        return self._store.reader.stream(found.manifest.segments, start, stop)

    async def amend(
        self, who: Principal, found: StoredObject, change: Callable[[Manifest], Manifest]
    ) -> StoredObject:
        """Changes what is said about an object and moves no data. Raises ChangedMeanwhile."""
        who.check_write(found.manifest.bucket)
        manifest = replace(change(found.manifest), revision=found.manifest.revision + 1)
        manifest.attributes.check_size()
        store = self._store
        first = await store.db.lookup(stripes.find, StripeKey(manifest.segments[0].blob, 0))
        with store.writer.writing() as writing:
            anchor = await writing.anchor(first.code if first else found.code, manifest.to_record())
            new = StoredObject(manifest, anchor.id, found.code)
            await store.db.write(
                objects.publish, new, [anchor], unchanged(found), store.reclaim_at()
            )
        return new

    async def delete(
        self, who: Principal, bucket: str, key: str, conditions: Conditions = UNCONDITIONAL
    ) -> bool:
        """False if the key held nothing."""
        who.check_write(bucket)
        limits.check_key(key)
        reclaim_at = self._store.reclaim_at()
        return await self._store.db.write(objects.remove, bucket, key, conditions.guard, reclaim_at)

    async def page(
        self,
        who: Principal,
        bucket: str,
        *,
        prefix: str = "",
        delimiter: str = "",
        after: str = "",
        limit: int = limits.MAX_PAGE,
    ) -> listing.Page:
        who.check_read(bucket)
        limit = min(limit, limits.MAX_PAGE)
        return await self._store.db.read(listing.page, bucket, prefix, delimiter, after, limit)
