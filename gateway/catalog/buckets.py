"""Buckets, and how much each holds."""

from typing import NamedTuple

from sqlalchemy import Connection, bindparam, delete, exists, select

from gateway.catalog import blobs, codes, schema, uploads
from gateway.catalog.blobs import Draft
from gateway.catalog.engine import insert_or_add, insert_or_replace
from gateway.catalog.prepared import Prepared
from gateway.catalog.schema import buckets, usage
from gateway.errors import BucketNotEmpty, NoSuchBucket
from gateway.manifest import Bucket
from storage.code import Code

_save = insert_or_replace(buckets)
_COUNT = Prepared(insert_or_add(usage))
_ALL = select(buckets.c.name, buckets.c.created, buckets.c.code, buckets.c.revision)
_ONE = Prepared(_ALL.where(buckets.c.name == bindparam("name")))


class Usage(NamedTuple):
    bucket: str
    code: Code
    objects: int
    bytes: int


def find(db: Connection, name: str) -> Bucket | None:
    rows = _ONE.rows(db, {"name": name})
    return Bucket(*rows[0]) if rows else None


def require(db: Connection, name: str) -> Bucket:
    bucket = find(db, name)
    if bucket is None:
        raise NoSuchBucket(name)
    return bucket


def load_all(db: Connection) -> list[Bucket]:
    return sorted((Bucket(*row) for row in db.execute(_ALL)), key=lambda bucket: bucket.name)


def replace(
    db: Connection, old: Bucket | None, new: Bucket, anchor: Draft, reclaim_at: float
) -> bool:
    """False, with nothing changed, if the bucket is no longer `old`."""
    if find(db, new.name) != old:
        return False
    blobs.complete(db, anchor, None)
    save(db, new, anchor.id, reclaim_at)
    return True


def save(db: Connection, bucket: Bucket, anchor: str, reclaim_at: float) -> None:
    _retire_anchor(db, bucket.name, reclaim_at)
    db.execute(_save(db), vars(bucket) | {"anchor": anchor})


def remove(db: Connection, name: str, reclaim_at: float) -> None:
    """Unfinished uploads go with the bucket."""
    require(db, name)
    if db.scalar(select(exists().where(schema.objects.c.bucket == name))):
        raise BucketNotEmpty(f"bucket {name!r} still holds objects; delete them first")
    uploads.discard_all_in(db, name, reclaim_at)
    _retire_anchor(db, name, reclaim_at)
    db.execute(delete(buckets).where(buckets.c.name == name))


def count(db: Connection, bucket: str, code: Code, objects: int, size: int) -> None:
    row = {"bucket": bucket, "code": codes.id_of(code), "objects": objects, "bytes": size}
    _COUNT.run(db, row)


def load_usage(db: Connection) -> list[Usage]:
    rows = db.execute(select(usage).where(usage.c.objects > 0)).all()
    return [Usage(row.bucket, codes.load(db, row.code), row.objects, row.bytes) for row in rows]


def _retire_anchor(db: Connection, name: str, reclaim_at: float) -> None:
    anchors = db.scalars(select(buckets.c.anchor).where(buckets.c.name == name)).all()
    blobs.retire(db, anchors, reclaim_at)
