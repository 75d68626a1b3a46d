"""The queries that only recovery needs."""

from collections.abc import Sequence

from sqlalchemy import Connection, delete, exists, func, insert, select

from gateway.catalog import codes, damage, schema, stripes, trash
from gateway.catalog.blobs import LIVE, Draft, Owner, give_to, retire
from gateway.catalog.schema import blobs, buckets, leases
from gateway.stripe import Stripe


def has_data(db: Connection) -> bool:
    return bool(db.scalar(select(exists().select_from(blobs))))


def last_lease(db: Connection) -> float:
    return db.scalar(select(func.max(leases.c.expires_at))) or 0


def blob_state(db: Connection, blob: str) -> str | None:
    state: str | None = db.scalar(select(blobs.c.state).where(blobs.c.id == blob))
    return state


def bucket_anchors(db: Connection) -> dict[str, str]:
    return dict(db.execute(select(buckets.c.name, buckets.c.anchor)).all())


def forget_blob(db: Connection, blob: str) -> None:
    """Its files become unknown to the catalog, and so are never deleted."""
    retire(db, [blob], 0)
    db.execute(delete(schema.stripes).where(schema.stripes.c.blob == blob))
    db.execute(delete(blobs).where(blobs.c.id == blob))


def enter_blob(db: Connection, draft: Draft, owner: Owner | None) -> None:
    """Makes a blob live, in place of the unfinished write that an older catalog may know."""
    forget_blob(db, draft.id)
    row = {"id": draft.id, "state": LIVE, "size": draft.size, "record": draft.record}
    db.execute(insert(blobs), row)
    if owner is not None:
        give_to(db, [draft.id], owner)
    _enter_stripes(db, draft.stripes)
    trash.add(db, draft.strays, 0)


def replace_stripe(db: Connection, stripe: Stripe) -> None:
    damage.forget(db, [stripe.key])
    db.execute(delete(schema.stripes).where(stripes.is_stripe(schema.stripes, stripe.key)))
    _enter_stripes(db, [stripe])


def _enter_stripes(db: Connection, found: Sequence[Stripe]) -> None:
    for code in {stripe.code for stripe in found}:
        codes.pin(db, code)
    # An older catalog may have these files in its trash, as repairs that had only begun.
    for stripe in found:
        for position, node in stripe.holders().items():
            trash.emptied(db, node, [str(stripe.name(position))])
    stripes.add(db, found)
    damage.assess(db, found, new=True)
    damage.review_racks(db, found)
