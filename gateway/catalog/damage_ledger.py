"""Enters and removes rows of `damage`, and keeps the totals that spare status from counting."""

from collections import Counter, defaultdict
from collections.abc import Collection, Sequence
from typing import NamedTuple

from sqlalchemy import Connection, LargeBinary, bindparam, delete, insert, select

from gateway.catalog.engine import insert_or_add
from gateway.catalog.prepared import Prepared
from gateway.catalog.schema import Id, blobs, damage, damage_totals, weak_objects
from gateway.stripe import StripeKey


class Entry(NamedTuple):
    blob: str
    start: int
    margin: int
    missing_bytes: int
    missing_at: float
    attempts: int = 0
    retry_at: float = 0
    bucket: str | None = None
    key: bytes | None = None


_ids = bindparam("ids", type_=Id, expanding=True)
_keys = bindparam("keys", type_=LargeBinary, expanding=True)

_ANY = Prepared(select(damage_totals.c.margin).where(damage_totals.c.stripes > 0).limit(1))
_of_blobs = select(*(damage.c[name] for name in Entry._fields)).where(damage.c.blob.in_(_ids))
_OF_BLOBS = Prepared(_of_blobs)
_OF_STRIPES = Prepared(_of_blobs.where(damage.c.start.in_(bindparam("starts", expanding=True))))
_OWNERS = Prepared(
    select(blobs.c.id, blobs.c.bucket, blobs.c.key).where(
        blobs.c.id.in_(_ids), blobs.c.state != "dead"
    )
)
_ENTER = Prepared(insert(damage))
_REMOVE = Prepared(
    delete(damage).where(damage.c.blob == bindparam("of"), damage.c.start == bindparam("at"))
)
_ADD_TO_TOTALS = Prepared(insert_or_add(damage_totals))

_these_objects = (weak_objects.c.bucket == bindparam("in_bucket"), weak_objects.c.key.in_(_keys))
_MARGINS = Prepared(select(weak_objects.c.margin).where(*_these_objects))
_UNRATE = Prepared(delete(weak_objects).where(*_these_objects).returning(weak_objects.c.margin))
_weakest_stripe = (
    select(damage.c.bucket, damage.c.key, damage.c.margin)
    .where(damage.c.bucket == bindparam("in_bucket"), damage.c.key == bindparam("at_key"))
    .order_by(damage.c.margin)
    .limit(1)
)
_RATE = Prepared(insert(weak_objects).from_select(["bucket", "key", "margin"], _weakest_stripe))


def of_blobs(db: Connection, ids: Collection[str]) -> list[Entry]:
    if not _ANY.rows(db, {}):
        return []
    return [Entry(*row) for row in _OF_BLOBS.rows(db, {}, ids=ids)]


def of_stripes(db: Connection, keys: Collection[StripeKey]) -> list[Entry]:
    if not _ANY.rows(db, {}):
        return []
    # Two lists, because SQLite would scan the table for one list of pairs.
    ids, starts = {key.blob for key in keys}, {key.start for key in keys}
    entries = map(Entry._make, _OF_STRIPES.rows(db, {}, ids=ids, starts=starts))
    return [entry for entry in entries if entry[:2] in keys]


def replace(db: Connection, old: Sequence[Entry], new: Sequence[Entry]) -> None:
    """New entries take the owner that their blob has now. Those of dead blobs are dropped."""
    if not old and not new:
        return
    new = _with_owners(db, new)
    _REMOVE.run(db, *({"of": entry.blob, "at": entry.start} for entry in old))
    _ENTER.run(db, *(entry._asdict() for entry in new))

    objects, stripes, size = _rate_objects(db, [*old, *new]), Counter[int](), Counter[int]()
    for sign, entries in ((-1, old), (1, new)):
        for entry in entries:
            stripes[entry.margin] += sign
            size[entry.margin] += sign * entry.missing_bytes
    changes = [
        {"margin": at, "objects": objects[at], "stripes": stripes[at], "bytes": size[at]}
        for at in objects.keys() | stripes.keys()
    ]
    _ADD_TO_TOTALS.run(db, *changes)


def _with_owners(db: Connection, entries: Sequence[Entry]) -> list[Entry]:
    rows = _OWNERS.rows(db, {}, ids={each.blob for each in entries}) if entries else ()
    owners = {blob: {"bucket": bucket, "key": key} for blob, bucket, key in rows}
    return [entry._replace(**owners[entry.blob]) for entry in entries if entry.blob in owners]


def _rate_objects(db: Connection, changed: Sequence[Entry]) -> Counter[int]:
    """Gives each owner the margin of its weakest stripe. Returns how the counts changed."""
    by_bucket = defaultdict(set)
    for entry in changed:
        if entry.key is not None:
            by_bucket[entry.bucket].add(entry.key)
    change = Counter[int]()
    for bucket, keys in by_bucket.items():
        where = {"in_bucket": bucket}
        change.subtract(margin for (margin,) in _UNRATE.rows(db, where, keys=keys))
        _RATE.run(db, *({"in_bucket": bucket, "at_key": key} for key in keys))
        change.update(margin for (margin,) in _MARGINS.rows(db, where, keys=keys))
    return change
