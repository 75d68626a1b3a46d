"""A blob's life: writing, then live, then dead, then reclaimed.

Writing and dead blobs have a time at which they are reclaimed. A gateway that is still
writing or reading one keeps putting that time off.
"""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from sqlalchemy import Connection, bindparam, delete, insert, select, tuple_, update

from gateway.catalog import damage, schema, stripes, trash
from gateway.catalog.schema import blobs
from gateway.errors import Unavailable
from gateway.stripe import Copy, Stripe
from storage.shard import ShardName

WRITING, LIVE, DEAD = "writing", "live", "dead"

_BEGIN = insert(blobs)
_CHANGE = update(blobs).where(blobs.c.id == bindparam("blob"))
_COMPLETE = _CHANGE.where(blobs.c.state == WRITING)
_DUE = select(blobs.c.id, blobs.c.state).where(blobs.c.reclaim_at <= bindparam("now")).limit(200)
_RECLAIM_PAGE = 1000


@dataclass
class Draft:
    """A blob being written, with what the catalog has not been told yet."""

    id: str
    size: int = 0
    stripes: list[Stripe] = field(default_factory=list)
    strays: list[Copy] = field(default_factory=list)
    """Files that a node may or may not have written before we gave up on it."""
    record: dict[str, Any] | None = None


class Owner(NamedTuple):
    bucket: str
    key: str


def begin(db: Connection, blob: str, reclaim_at: float) -> None:
    db.execute(_BEGIN, {"id": blob, "state": WRITING, "reclaim_at": reclaim_at})


def append(db: Connection, blob: str, written: Sequence[Stripe], strays: Sequence[Copy]) -> None:
    if db.scalar(select(blobs.c.state).where(blobs.c.id == blob)) != WRITING:
        raise _expired()
    _enter(db, written, strays)


def complete(db: Connection, draft: Draft, owner: Owner | None) -> None:
    values = {"state": LIVE, "reclaim_at": None, "size": draft.size, "record": draft.record}
    if db.execute(_COMPLETE, {"blob": draft.id, **values, **_columns(owner)}).rowcount != 1:
        raise _expired()
    _enter(db, draft.stripes, draft.strays)
    if draft.stripes[0].size < draft.size and damage.any_lost(db, [draft.id]):
        raise Unavailable("too many nodes failed during the upload; send it again")


def give_to(db: Connection, ids: Collection[str], owner: Owner) -> None:
    db.execute(_CHANGE, [{"blob": blob, **_columns(owner)} for blob in ids])


def retire(db: Connection, ids: Collection[str], reclaim_at: float) -> None:
    if ids:
        values = {"state": DEAD, "reclaim_at": reclaim_at, **_columns(None)}
        db.execute(_CHANGE, [{"blob": blob, **values} for blob in ids])


def abandon(db: Connection, ids: Collection[str]) -> None:
    """Harmless for a blob that was completed after all."""
    db.execute(_COMPLETE, [{"blob": blob, "reclaim_at": 0} for blob in ids])


def keep_until(db: Connection, ids: Collection[str], until: float) -> None:
    query = _CHANGE.where(blobs.c.reclaim_at < until)
    db.execute(query, [{"blob": blob, "reclaim_at": until} for blob in ids])


def owners(db: Connection, ids: Collection[str]) -> dict[str, Owner | None]:
    """Leaves out dead blobs. Bucket records and unfinished uploads belong to no object."""
    query = select(blobs.c.id, blobs.c.bucket, blobs.c.key)
    rows = db.execute(query.where(blobs.c.id.in_(ids), blobs.c.state != DEAD))
    return {blob: Owner(bucket, key.decode()) if key else None for blob, bucket, key in rows}


def label_of(db: Connection, stripe: Stripe) -> bytes:
    """A blob's record travels with its last stripe."""
    last = (blobs.c.id == stripe.blob, blobs.c.size == stripe.start + stripe.size)
    return stripe.label(db.scalar(select(blobs.c.record).where(*last)))


def any_due(db: Connection, now: float) -> bool:
    return bool(db.execute(_DUE, {"now": now}).all())


def reclaim(db: Connection, now: float, in_use: Collection[str]) -> bool:
    """Moves a page of the shards of expired blobs to the trash. False if there were none."""
    due = {blob: state for blob, state in db.execute(_DUE, {"now": now}) if blob not in in_use}
    unfinished = [blob for blob, state in due.items() if state == WRITING]
    for blob in unfinished:
        trash.add_everywhere(db, blob)
    retire(db, unfinished, 0)

    table, shards = schema.stripes, schema.shards
    page = select(table.c.blob, table.c.start).where(table.c.blob.in_(due))
    page = page.order_by(table.c.blob, table.c.start).limit(_RECLAIM_PAGE)
    files = select(shards.c.node, shards.c.blob, shards.c.start, shards.c.position, shards.c.copy)
    files = files.where(tuple_(shards.c.blob, shards.c.start).in_(page), shards.c.node.is_not(None))
    trash.add(db, [Copy(node, ShardName(*name)) for node, *name in db.execute(files)], 0)
    removal = delete(table).where(tuple_(table.c.blob, table.c.start).in_(page))
    if db.execute(removal).rowcount < _RECLAIM_PAGE:
        db.execute(delete(blobs).where(blobs.c.id.in_(due)))
    return bool(due)


def _enter(db: Connection, written: Sequence[Stripe], strays: Sequence[Copy]) -> None:
    stripes.add(db, written)
    damage.assess(db, written, new=True)
    trash.add(db, strays, 0)


def _columns(owner: Owner | None) -> dict[str, Any]:
    return {"bucket": owner and owner.bucket, "key": owner and owner.key.encode()}


def _expired() -> Unavailable:
    return Unavailable("the upload was out of touch with the catalog for too long; send it again")
