"""Objects: which manifest each key has now."""

import json
from collections.abc import Callable, Sequence
from functools import lru_cache
from typing import NamedTuple

from sqlalchemy import Connection, Text, bindparam, cast, delete, select

from gateway.catalog import blobs, buckets, codes, schema
from gateway.catalog.blobs import Draft, Owner
from gateway.catalog.engine import insert_or_replace
from gateway.catalog.prepared import Prepared
from gateway.catalog.schema import objects
from gateway.errors import NoSuchKey
from gateway.manifest import Manifest
from storage.code import Code

_THIS = (objects.c.bucket == bindparam("in_bucket"), objects.c.key == bindparam("at_key"))
_FIND = Prepared(
    select(cast(schema.blobs.c.record, Text), objects.c.anchor, objects.c.code)
    .join_from(objects, schema.blobs, schema.blobs.c.id == objects.c.anchor)
    .where(*_THIS)
)
_REMOVE = Prepared(delete(objects).where(*_THIS))
_SAVE = Prepared(insert_or_replace(objects))


class StoredObject(NamedTuple):
    manifest: Manifest
    anchor: str
    """The blob whose last stripe carries the manifest: the last segment, or an empty one."""
    code: Code

    def blobs(self) -> set[str]:
        return {self.anchor, *(segment.blob for segment in self.manifest.segments)}


Guard = Callable[[StoredObject | None], None]
"""Sees what a key holds, inside the transaction that would change it, and raises to refuse."""


def find(db: Connection, bucket: str, key: str) -> StoredObject | None:
    rows = _FIND.rows(db, {"in_bucket": bucket, "at_key": key.encode()})
    if not rows:
        return None
    record, anchor, code = rows[0]
    return StoredObject(_parse(record), anchor, codes.load(db, code))


@lru_cache(maxsize=16)
def _parse(record: str) -> Manifest:
    """An object of thousands of parts has a long manifest, and is read in thousands of ranges."""
    return Manifest.from_record(json.loads(record))


def require(db: Connection, bucket: str, key: str) -> StoredObject:
    found = find(db, bucket, key)
    if found is None:
        buckets.require(db, bucket)
        raise NoSuchKey(bucket, key)
    return found


def publish(
    db: Connection, new: StoredObject, drafts: Sequence[Draft], guard: Guard, reclaim_at: float
) -> None:
    """Makes `new` what its key holds. Blobs that only the old object used are retired."""
    manifest = new.manifest
    old = find(db, manifest.bucket, manifest.key)
    if old is None:
        buckets.require(db, manifest.bucket)
    guard(old)
    for draft in drafts:
        blobs.complete(db, draft, Owner(manifest.bucket, manifest.key))
    if old is not None:
        _release(db, old, old.blobs() - new.blobs(), reclaim_at)
    row = {
        "bucket": manifest.bucket,
        "key": manifest.key.encode(),
        "anchor": new.anchor,
        "size": manifest.size,
        "etag": manifest.etag,
        "modified": manifest.modified,
        "code": codes.id_of(new.code),
    }
    _SAVE.run(db, row)
    buckets.count(db, manifest.bucket, new.code, 1, manifest.size)


def remove(db: Connection, bucket: str, key: str, guard: Guard, reclaim_at: float) -> bool:
    """False if there was nothing to remove."""
    old = find(db, bucket, key)
    if old is None:
        buckets.require(db, bucket)
    guard(old)
    if old is not None:
        _REMOVE.run(db, {"in_bucket": bucket, "at_key": key.encode()})
        _release(db, old, old.blobs(), reclaim_at)
    return old is not None


def _release(db: Connection, old: StoredObject, unused: set[str], reclaim_at: float) -> None:
    blobs.retire(db, unused, reclaim_at)
    buckets.count(db, old.manifest.bucket, old.code, -1, -old.manifest.size)
