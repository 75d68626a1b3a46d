"""Which stripes lack shards. Whatever changes a shard or a node keeps this table true."""

from collections.abc import Collection, Mapping, Sequence
from typing import NamedTuple

from sqlalchemy import Connection, bindparam, delete, exists, func, select, update

from gateway.catalog import nodes, stripes, sweeps
from gateway.catalog.engine import insert_or_replace
from gateway.catalog.schema import blobs, damage
from gateway.catalog.sweeps import SweepKind
from gateway.cluster.racks import is_exposed
from gateway.stripe import Stripe, StripeKey

SURVEYS = (SweepKind.WENT_DOWN, SweepKind.CAME_UP, SweepKind.MOVED_RACK)
LOST = -1

_SURVEY_PAGE = 250
_MAX_BACKOFF_SECONDS = 300

_enter = insert_or_replace(damage)
_CLEAR = delete(damage).where(damage.c.blob == bindparam("of"), damage.c.start == bindparam("at"))
# Deleted blobs keep their rows until they are reclaimed.
_WANTED = damage.join(blobs, (blobs.c.id == damage.c.blob) & (blobs.c.state != "dead"))
_DUE = (
    select(damage.c.blob, damage.c.start)
    .select_from(_WANTED)
    .where(damage.c.margin > LOST)
    .where(damage.c.retry_at <= bindparam("now"), damage.c.missing_at <= bindparam("before"))
    .order_by(damage.c.margin, damage.c.retry_at)
    .limit(bindparam("limit"))
)
_BY_OBJECT = (
    select(blobs.c.bucket, blobs.c.key, func.min(damage.c.margin).label("margin"))
    .select_from(_WANTED)
    .where(blobs.c.key.is_not(None))
    .group_by(blobs.c.bucket, blobs.c.key)
).subquery()


class Summary(NamedTuple):
    objects_by_margin: dict[int, int]
    queued_stripes: int
    queued_bytes: int


def assess(db: Connection, changed: Sequence[Stripe], *, new: bool = False) -> None:
    """Brings the rows of these stripes up to date. `new` ones have none to clear."""
    absences = nodes.absences(db)
    damaged, whole = [], []
    for stripe in changed:
        missing = missing_since(stripe, absences)
        if missing:
            damaged.append(
                {
                    **stripe.key._asdict(),
                    "margin": stripe.layout.margin(frozenset(missing)),
                    "missing_bytes": sum(map(stripe.layout.shard_size, missing)),
                    "missing_at": min(missing.values()),
                    "attempts": 0,
                    "retry_at": 0,
                }
            )
        elif not new:
            whole.append({"of": stripe.blob, "at": stripe.start})
    if damaged:
        db.execute(_enter(db), damaged)
    if whole:
        db.execute(_CLEAR, whole)


def reassess(db: Connection, key: StripeKey) -> None:
    stripe = stripes.find(db, key)
    if stripe is not None:
        assess(db, [stripe])


def missing_since(stripe: Stripe, absences: Mapping[int, float]) -> dict[int, float]:
    """Since when each missing position is missing; 0 where waiting cannot bring it back."""
    return {
        position: absences[shard.node] if shard.sound and shard.node is not None else 0
        for position, shard in stripe.shards.items()
        if not shard.sound or shard.node in absences
    }


def survey(db: Connection) -> None:
    """Reassesses a page of the stripes that a node's coming or going has affected."""
    for sweep in sweeps.pending(db, SURVEYS)[:1]:
        if sweep.kind is SweepKind.CAME_UP:
            # A returning node can only mend, so a restart does not cost a walk over its shards.
            page = stripes.page_damaged(db, sweep.after, _SURVEY_PAGE)
            assess(db, [stripe for stripe in page if sweep.node in stripe.holders().values()])
        else:
            page = stripes.page_on_node(db, sweep.after, _SURVEY_PAGE, sweep.node)
            assess(db, page)
        if sweep.kind is SweepKind.MOVED_RACK:
            review_racks(db, page)
        sweeps.advance(db, sweep, page[-1].key if len(page) == _SURVEY_PAGE else None)


def review_racks(db: Connection, changed: Sequence[Stripe]) -> None:
    members = nodes.load_all(db)
    for stripe in changed:
        racks = {position: members[node].rack for position, node in stripe.holders().items()}
        if is_exposed(stripe.layout, racks) != stripe.exposed:
            stripes.set_exposed(db, stripe.key, not stripe.exposed)


def due(db: Connection, now: float, missing_before: float, limit: int) -> list[StripeKey]:
    """The stripes to repair now, most endangered first."""
    rows = db.execute(_DUE, {"now": now, "before": missing_before, "limit": limit})
    return [StripeKey(*row) for row in rows]


def postpone(db: Connection, key: StripeKey, now: float) -> None:
    this = stripes.is_stripe(damage, key)
    attempts = db.scalar(select(damage.c.attempts).where(this)) or 0
    delay = min(2 ** min(attempts, 16), _MAX_BACKOFF_SECONDS)
    db.execute(update(damage).where(this).values(attempts=attempts + 1, retry_at=now + delay))


def any_lost(db: Connection, ids: Collection[str]) -> bool:
    return bool(db.scalar(select(exists().where(damage.c.blob.in_(ids), damage.c.margin == LOST))))


def summary(db: Connection) -> Summary:
    by_margin = select(_BY_OBJECT.c.margin, func.count()).group_by(_BY_OBJECT.c.margin)
    queue = select(func.count(), func.sum(damage.c.missing_bytes)).select_from(_WANTED)
    count, size = db.execute(queue.where(damage.c.margin > LOST)).one()
    objects = dict(db.execute(by_margin).all())
    return Summary(objects, count, int(size or 0))


def weakest_objects(db: Connection, limit: int) -> list[tuple[str, str, int]]:
    """Bucket, key and margin of the damaged objects, lost ones first."""
    order = (_BY_OBJECT.c.margin, _BY_OBJECT.c.bucket, _BY_OBJECT.c.key)
    rows = db.execute(select(_BY_OBJECT).order_by(*order).limit(limit))
    return [(bucket, key.decode(), margin) for bucket, key, margin in rows]


def weakest_stripe(db: Connection, ids: Collection[str]) -> tuple[StripeKey, int] | None:
    """The damaged stripe of these blobs that has the least margin, and that margin."""
    query = select(damage.c.margin, damage.c.blob, damage.c.start).where(damage.c.blob.in_(ids))
    row = db.execute(query.order_by(*query.selected_columns).limit(1)).first()
    return None if row is None else (StripeKey(row.blob, row.start), row.margin)
