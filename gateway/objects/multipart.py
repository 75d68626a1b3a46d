"""Multipart uploads. Each part is a blob, so completing only writes a manifest."""

import hashlib
from collections.abc import Sequence

from sqlalchemy import Connection

from gateway import limits
from gateway.access import Principal
from gateway.catalog import blobs, buckets, damage, objects, uploads
from gateway.catalog.blobs import Draft, Owner
from gateway.catalog.listing import PAST_PREFIX
from gateway.catalog.objects import Guard, StoredObject
from gateway.catalog.uploads import Upload, UploadedPart
from gateway.context import StoreContext
from gateway.data.source import Source, SourceReader
from gateway.errors import InvalidInput, InvalidPart, Unavailable
from gateway.manifest import Attributes, Manifest, Part, Segment
from gateway.objects.conditions import UNCONDITIONAL, Conditions


class MultipartService:
    def __init__(self, store: StoreContext) -> None:
        self._store = store

    async def create(
        self,
        who: Principal,
        bucket: str,
        key: str,
        attributes: Attributes,
        options: dict[str, str],
    ) -> Upload:
        who.check_write(bucket)
        limits.check_key(key)
        attributes.check_size()
        store, runtime = self._store, self._store.runtime
        code = await store.policy.for_writing((await store.db.lookup(buckets.require, bucket)).code)
        upload = Upload(runtime.new_id(), bucket, key, runtime.stamp(), code, attributes, options)
        await store.db.write(_begin, upload, runtime.now())
        return upload

    async def get(self, who: Principal, bucket: str, key: str, upload_id: str) -> Upload:
        who.check_read(bucket)
        limits.check_key(key)
        await self._store.db.lookup(buckets.require, bucket)
        return await self._store.db.lookup(uploads.require, bucket, key, upload_id)

    async def put_part(
        self, who: Principal, upload: Upload, number: int, source: Source
    ) -> UploadedPart:
        who.check_write(upload.bucket)
        if not 1 <= number <= limits.MAX_PARTS:
            raise InvalidInput(f"part numbers run from 1 to {limits.MAX_PARTS}")
        store = self._store
        body = SourceReader(source, store.settings.body_timeout)
        with store.writer.writing() as writing:
            draft = await writing.blob(body, upload.code, lambda _: None)
            stamp, now = store.runtime.stamp(), store.runtime.now()
            part = UploadedPart(number, draft.id, draft.size, body.etag(), stamp, source.checksums)
            await store.db.write(uploads.put_part, upload, part, draft, now, store.reclaim_at())
        return part

    async def parts(self, upload: Upload) -> list[UploadedPart]:
        return await self._store.db.read(uploads.load_parts, upload.id)

    async def complete(
        self,
        who: Principal,
        upload: Upload,
        chosen: Sequence[UploadedPart],
        checksums: dict[str, str],
        conditions: Conditions = UNCONDITIONAL,
    ) -> StoredObject:
        """`chosen` come from `parts`, in the object's order. The others are discarded."""
        who.check_write(upload.bucket)
        if not chosen:
            raise InvalidPart("an upload needs at least one part")
        limits.check_object_size(sum(part.size for part in chosen))
        digests = b"".join(bytes.fromhex(part.etag) for part in chosen)
        store = self._store
        current = await store.db.lookup(objects.find, upload.bucket, upload.key)
        manifest = Manifest(
            bucket=upload.bucket,
            key=upload.key,
            size=sum(part.size for part in chosen),
            etag=f"{hashlib.md5(digests, usedforsecurity=False).hexdigest()}-{len(chosen)}",
            modified=store.runtime.stamp(current.manifest.modified if current else 0),
            segments=tuple(Segment(part.blob, part.size) for part in chosen),
            attributes=upload.attributes,
            checksums=checksums,
            parts=tuple(Part(part.number, part.size, part.checksums) for part in chosen),
            upload=upload.id,
        )
        with store.writer.writing() as writing:
            anchor = await writing.anchor(upload.code, manifest.to_record())
            new = StoredObject(manifest, anchor.id, upload.code)
            await store.db.write(
                _complete, upload, new, anchor, conditions.guard, store.reclaim_at()
            )
        return new

    async def abort(self, who: Principal, upload: Upload) -> None:
        who.check_write(upload.bucket)
        await self._store.db.write(uploads.close, upload.id, set(), self._store.reclaim_at())

    async def page(
        self, who: Principal, bucket: str, prefix: str, after: tuple[str, str], limit: int
    ) -> list[Upload]:
        """By key, then by age. `after` is a key and an upload id; an empty id skips the key."""
        who.check_read(bucket)
        await self._store.db.lookup(buckets.require, bucket)
        low, marker = limits.key_bytes(prefix), (limits.key_bytes(after[0]), after[1])
        return await self._store.db.read(
            uploads.page, bucket, low, low + PAST_PREFIX, marker, limit
        )


def _begin(db: Connection, upload: Upload, now: float) -> None:
    buckets.require(db, upload.bucket)
    uploads.add(db, upload, now)


def _complete(
    db: Connection,
    upload: Upload,
    new: StoredObject,
    anchor: Draft,
    guard: Guard,
    reclaim_at: float,
) -> None:
    used = {segment.blob for segment in new.manifest.segments}
    uploads.close(db, upload.id, used, reclaim_at)
    if damage.any_lost(db, used):
        raise Unavailable("too many nodes that hold the parts are down; try again when they return")
    blobs.give_to(db, used, Owner(upload.bucket, upload.key))
    objects.publish(db, new, [anchor], guard, reclaim_at)
