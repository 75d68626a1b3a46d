"""A blob's life: writing, then live, then dead, then reclaimed.

Writing and dead blobs have a time at which they are reclaimed. A gateway that is still
writing or reading one keeps putting that time off.
"""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from sqlalchemy import Connection, bindparam, delete, insert, select, tuple_, update

from gateway.catalog import damage, generation, schema, stripes, trash
from gateway.catalog.prepared import Prepared
from gateway.catalog.schema import blobs
from gateway.errors import Unavailable
from gateway.stripe import Copy, Stripe
from storage.shard import ShardName

WRITING, LIVE, DEAD = "writing", "live", "dead"

_RECLAIM_BLOBS = 200
_RECLAIM_STRIPES = 250

_this = update(blobs).where(blobs.c.id == bindparam("blob"))
_BEGIN = Prepared(insert(blobs))
_CHANGE = Prepared(_this)
_CHANGE_UNFINISHED = Prepared(_this.where(blobs.c.state == WRITING))
_PUT_OFF = Prepared(_this.where(blobs.c.reclaim_at < bindparam("until")))
_DUE = Prepared(
    select(blobs.c.id, blobs.c.state)
    .where(blobs.c.reclaim_at <= bindparam("now"))
    .order_by(blobs.c.reclaim_at)
    .limit(bindparam("limit"))
)
_RECORD = Prepared(
    select(blobs.c.record).where(blobs.c.id == bindparam("blob"), blobs.c.size == bindparam("end"))
)
_OWNERS = Prepared(
    select(blobs.c.id, blobs.c.bucket, blobs.c.key).where(
        blobs.c.id.in_(bindparam("ids", expanding=True)), blobs.c.state != DEAD
    )
)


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
    _BEGIN.run(db, {"id": blob, "state": WRITING, "reclaim_at": reclaim_at})


def append(db: Connection, blob: str, written: Sequence[Stripe], strays: Sequence[Copy]) -> None:
    if db.scalar(select(blobs.c.state).where(blobs.c.id == blob)) != WRITING:
        raise _expired()
    _enter(db, written, strays)


def complete(db: Connection, draft: Draft, owner: Owner | None) -> None:
    values = {"state": LIVE, "reclaim_at": None, "size": draft.size, "record": draft.record}
    if _CHANGE_UNFINISHED.run(db, {"blob": draft.id, **values, **_columns(owner)}) != 1:
        raise _expired()
    _enter(db, draft.stripes, draft.strays)
    generation.advance(db)
    if sum(stripe.size for stripe in draft.stripes) < draft.size:
        damage.follow_blobs(db, [draft.id])
    if draft.stripes[0].size < draft.size and damage.any_lost(db, [draft.id]):
        raise Unavailable("too many nodes failed during the upload; send it again")


def give_to(db: Connection, ids: Collection[str], owner: Owner) -> None:
    _change(db, ids, _columns(owner))


def retire(db: Connection, ids: Collection[str], reclaim_at: float) -> None:
    _change(db, ids, {"state": DEAD, "reclaim_at": reclaim_at, **_columns(None)})


def abandon(db: Connection, ids: Collection[str]) -> None:
    """Harmless for a blob that was completed after all."""
    _CHANGE_UNFINISHED.run(db, *({"blob": blob, "reclaim_at": 0} for blob in ids))


def keep_until(db: Connection, ids: Collection[str], until: float) -> None:
    _PUT_OFF.run(db, *({"blob": blob, "until": until, "reclaim_at": until} for blob in ids))


def owners(db: Connection, ids: Collection[str]) -> dict[str, Owner | None]:
    """Leaves out dead blobs. Bucket records and unfinished uploads belong to no object."""
    rows = _OWNERS.rows(db, {}, ids=ids)
    return {blob: Owner(bucket, key.decode()) if key else None for blob, bucket, key in rows}


def label_of(db: Connection, stripe: Stripe) -> bytes:
    """A blob's record travels with its last stripe."""
    rows = _RECORD.rows(db, {"blob": stripe.blob, "end": stripe.start + stripe.size})
    return stripe.label(rows[0][0] if rows else None)


def any_due(db: Connection, now: float) -> bool:
    return bool(_DUE.rows(db, {"now": now, "limit": 1}))


def reclaim(db: Connection, now: float, in_use: Collection[str]) -> bool:
    """Moves a page of the shards of expired blobs to the trash. False if there were none."""
    oldest = _DUE.rows(db, {"now": now, "limit": _RECLAIM_BLOBS + len(in_use)})
    due = dict([(blob, state) for blob, state in oldest if blob not in in_use][:_RECLAIM_BLOBS])
    unfinished = [blob for blob, state in due.items() if state == WRITING]
    for blob in unfinished:
        trash.add_everywhere(db, blob)
    retire(db, unfinished, 0)

    table, shards = schema.stripes, schema.shards
    page = select(table.c.blob, table.c.start).where(table.c.blob.in_(due))
    page = page.order_by(table.c.blob, table.c.start).limit(_RECLAIM_STRIPES)
    files = select(shards.c.node, shards.c.blob, shards.c.start, shards.c.position, shards.c.copy)
    files = files.where(tuple_(shards.c.blob, shards.c.start).in_(page), shards.c.node.is_not(None))
    trash.add(db, [Copy(node, ShardName(*name)) for node, *name in db.execute(files)], 0)
    removal = delete(table).where(tuple_(table.c.blob, table.c.start).in_(page))
    if db.execute(removal).rowcount < _RECLAIM_STRIPES:
        db.execute(delete(blobs).where(blobs.c.id.in_(due)))
    return bool(due)


def _change(db: Connection, ids: Collection[str], values: dict[str, Any]) -> None:
    if _CHANGE.run(db, *({"blob": blob, **values} for blob in ids)):
        damage.follow_blobs(db, ids)


def _enter(db: Connection, written: Sequence[Stripe], strays: Sequence[Copy]) -> None:
    stripes.add(db, written)
    damage.assess(db, written, new=True)
    trash.add(db, strays, 0)


def _columns(owner: Owner | None) -> dict[str, Any]:
    return {"bucket": owner and owner.bucket, "key": owner and owner.key.encode()}


def _expired() -> Unavailable:
    return Unavailable("the upload was out of touch with the catalog for too long; send it again")
