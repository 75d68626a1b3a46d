"""Which stripes lack shards. Whatever changes a shard or a node keeps this table true."""

from collections.abc import Collection, Mapping, Sequence
from itertools import product
from typing import NamedTuple

from sqlalchemy import Connection, bindparam, exists, select, update

from gateway.catalog import damage_ledger, nodes, stripes, sweeps
from gateway.catalog.damage_ledger import Entry
from gateway.catalog.schema import TRIED, UNTRIED, damage, damage_totals, weak_objects
from gateway.catalog.sweeps import SweepKind
from gateway.cluster.racks import is_exposed
from gateway.stripe import Stripe, StripeKey

SURVEYS = (SweepKind.WENT_DOWN, SweepKind.CAME_UP, SweepKind.MOVED_RACK)
LOST = -1

_SURVEY_PAGE = 250
_MAX_BACKOFF_SECONDS = 300

_TOTALS = select(damage_totals).where(damage_totals.c.stripes > 0).order_by(damage_totals.c.margin)
_overdue = (
    select(damage.c.blob, damage.c.start)
    .where(damage.c.margin == bindparam("margin"), damage.c.missing_at <= bindparam("before"))
    .limit(bindparam("limit"))
)
# Each has an index of its own, so that stripes which must wait are never read.
_QUEUES = (
    _overdue.where(UNTRIED).order_by(damage.c.missing_at),
    _overdue.where(TRIED, damage.c.retry_at <= bindparam("now")).order_by(damage.c.retry_at),
)


class Summary(NamedTuple):
    objects_by_margin: dict[int, int]
    queued_stripes: int
    queued_bytes: int


def assess(db: Connection, changed: Sequence[Stripe], *, new: bool = False) -> None:
    """Brings the rows of these stripes up to date. `new` ones have none to clear."""
    absences = nodes.absences(db)
    entries = []
    for stripe in changed:
        if missing := missing_since(stripe, absences):
            margin = stripe.layout.margin(frozenset(missing))
            size = sum(map(stripe.layout.shard_size, missing))
            entries.append(Entry(*stripe.key, margin, size, min(missing.values())))
    old = [] if new else damage_ledger.of_stripes(db, {stripe.key for stripe in changed})
    damage_ledger.replace(db, old, entries)


def follow_blobs(db: Connection, ids: Collection[str]) -> None:
    """Call this when blobs have changed their owner or died."""
    entries = damage_ledger.of_blobs(db, ids)
    damage_ledger.replace(db, entries, entries)


def forget(db: Connection, keys: Collection[StripeKey]) -> None:
    """Call this before deleting stripes of a blob that is not dead."""
    damage_ledger.replace(db, damage_ledger.of_stripes(db, set(keys)), [])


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
    rack_of = nodes.racks(db, {node for stripe in changed for node in stripe.holders().values()})
    for stripe in changed:
        racks = {position: rack_of[node] for position, node in stripe.holders().items()}
        if is_exposed(stripe.layout, racks) != stripe.exposed:
            stripes.set_exposed(db, stripe.key, not stripe.exposed)


def due(db: Connection, now: float, missing_before: float, limit: int) -> list[StripeKey]:
    """The stripes to repair now, most endangered first."""
    found: list[StripeKey] = []
    margins = [total.margin for total in db.execute(_TOTALS) if total.margin > LOST]
    for margin, queue in product(margins, _QUEUES):
        if len(found) < limit:
            values = {"margin": margin, "now": now, "before": missing_before}
            rows = db.execute(queue, values | {"limit": limit - len(found)})
            found += [StripeKey(*row) for row in rows]
    return found


def postpone(db: Connection, key: StripeKey, now: float) -> None:
    this = stripes.is_stripe(damage, key)
    attempts = db.scalar(select(damage.c.attempts).where(this)) or 0
    delay = min(2 ** min(attempts, 16), _MAX_BACKOFF_SECONDS)
    db.execute(update(damage).where(this).values(attempts=attempts + 1, retry_at=now + delay))


def any_lost(db: Connection, ids: Collection[str]) -> bool:
    return bool(db.scalar(select(exists().where(damage.c.blob.in_(ids), damage.c.margin == LOST))))


def summary(db: Connection) -> Summary:
    totals = db.execute(_TOTALS).all()
    queued = [total for total in totals if total.margin > LOST]
    return Summary(
        objects_by_margin={total.margin: total.objects for total in totals if total.objects},
        queued_stripes=sum(total.stripes for total in queued),
        queued_bytes=sum(total.bytes for total in queued),
    )


def weakest_objects(db: Connection, limit: int) -> list[tuple[str, str, int]]:
    """Bucket, key and margin of the damaged objects, lost ones first."""
    order = (weak_objects.c.margin, weak_objects.c.bucket, weak_objects.c.key)
    rows = db.execute(select(weak_objects).order_by(*order).limit(limit))
    return [(bucket, key.decode(), margin) for bucket, key, margin in rows]


def weakest_stripe(db: Connection, ids: Collection[str]) -> tuple[StripeKey, int] | None:
    """The damaged stripe of these blobs that has the least margin, and that margin."""
    query = select(damage.c.margin, damage.c.blob, damage.c.start).where(damage.c.blob.in_(ids))
    row = db.execute(query.order_by(*query.selected_columns).limit(1)).first()
    return None if row is None else (StripeKey(row.blob, row.start), row.margin)
