"""Unfinished multipart uploads and their parts."""

import re
from typing import Any, NamedTuple

from sqlalchemy import (
    ColumnElement,
    Connection,
    Row,
    delete,
    insert,
    literal,
    select,
    tuple_,
    update,
)

from gateway.catalog import blobs, codes
from gateway.catalog.blobs import Draft
from gateway.catalog.engine import insert_or_replace
from gateway.catalog.schema import Id, parts, uploads
from gateway.errors import InvalidPart, NoSuchUpload
from gateway.manifest import Attributes
from storage.code import Code

_ID = re.compile(r"[0-9a-f]{32}")
_save_part = insert_or_replace(parts)


class Upload(NamedTuple):
    id: str
    bucket: str
    key: str
    created: int
    code: Code
    attributes: Attributes
    options: dict[str, str]
    """Kept for the front that began the upload, such as the checksum algorithm it promised."""


class UploadedPart(NamedTuple):
    number: int
    blob: str
    size: int
    etag: str
    modified: int
    checksums: dict[str, str]


def add(db: Connection, upload: Upload, now: float) -> None:
    row = upload._asdict() | {
        "key": upload.key.encode(),
        "code": codes.id_of(upload.code),
        "attributes": upload.attributes.to_record(),
        "touched_at": now,
    }
    db.execute(insert(uploads), row)


def require(db: Connection, bucket: str, key: str, upload_id: str) -> Upload:
    this = (uploads.c.id == upload_id, uploads.c.bucket == bucket, uploads.c.key == key.encode())
    row = db.execute(select(uploads).where(*this)).first() if _ID.fullmatch(upload_id) else None
    if row is None:
        raise NoSuchUpload
    return _upload(db, row)


def page(
    db: Connection, bucket: str, low: bytes, high: bytes, after: tuple[bytes, str], limit: int
) -> list[Upload]:
    """Uploads of keys from `low` up to `high`, by key and then age, after (key, upload id)."""
    after_id = after[1] if _ID.fullmatch(after[1]) else "f" * 32
    query = select(uploads).where(uploads.c.bucket == bucket, uploads.c.key <= high)
    query = query.where(uploads.c.key >= max(low, after[0])).where(
        tuple_(uploads.c.key, uploads.c.id) > tuple_(after[0], literal(after_id, Id))
    )
    rows = db.execute(query.order_by(uploads.c.key, uploads.c.id).limit(limit)).all()
    return [_upload(db, row) for row in rows]


def load_parts(db: Connection, upload_id: str) -> list[UploadedPart]:
    query = select(*(parts.c[name] for name in UploadedPart._fields))
    rows = db.execute(query.where(parts.c.upload == upload_id).order_by(parts.c.number))
    return [UploadedPart(*row) for row in rows]


def put_part(
    db: Connection, upload: Upload, part: UploadedPart, draft: Draft, now: float, reclaim_at: float
) -> None:
    touch = update(uploads).where(uploads.c.id == upload.id).values(touched_at=now)
    if db.execute(touch).rowcount != 1:
        raise NoSuchUpload
    old = select(parts.c.blob).where(parts.c.upload == upload.id, parts.c.number == part.number)
    blobs.retire(db, db.scalars(old).all(), reclaim_at)
    blobs.complete(db, draft, None)
    db.execute(_save_part(db), part._asdict() | {"upload": upload.id})


def close(db: Connection, upload_id: str, keep: set[str], reclaim_at: float) -> None:
    """Ends an upload, and retires the blobs of its parts other than `keep`."""
    held = set(db.scalars(select(parts.c.blob).where(parts.c.upload == upload_id)))
    if db.execute(delete(uploads).where(uploads.c.id == upload_id)).rowcount != 1:
        raise NoSuchUpload
    if not keep <= held:
        raise InvalidPart("a part was replaced while the upload was being completed")
    blobs.retire(db, held - keep, reclaim_at)


def discard_all_in(db: Connection, bucket: str, reclaim_at: float) -> None:
    _discard(db, uploads.c.bucket == bucket, reclaim_at)


def expire(db: Connection, touched_before: float, reclaim_at: float) -> None:
    _discard(db, uploads.c.touched_at < touched_before, reclaim_at)


def _discard(db: Connection, which: ColumnElement[bool], reclaim_at: float) -> None:
    for upload_id in db.scalars(select(uploads.c.id).where(which)).all():
        close(db, upload_id, set(), reclaim_at)


def _upload(db: Connection, row: Row[Any]) -> Upload:
    code, attributes = codes.load(db, row.code), Attributes(**row.attributes)
    return Upload(row.id, row.bucket, row.key.decode(), row.created, code, attributes, row.options)
