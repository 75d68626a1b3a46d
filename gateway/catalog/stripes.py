"""Reading and entering stripes with their shards."""

from collections.abc import Iterable, Sequence
from itertools import groupby
from typing import Any

from sqlalchemy import (
    ColumnElement,
    Connection,
    Table,
    and_,
    bindparam,
    exists,
    func,
    insert,
    select,
    true,
    tuple_,
    update,
)

from gateway.catalog import codes
from gateway.catalog.prepared import Prepared
from gateway.catalog.schema import Id, damage, shards, stripes
from gateway.stripe import Shard, Stripe, StripeKey

_blob, _start = bindparam("of_blob", type_=Id), bindparam("at", type_=stripes.c.start.type)
_SHARD_COLUMNS = (shards.c.position, shards.c.digest, shards.c.node, shards.c.copy, shards.c.sound)
_INSERT_STRIPES, _INSERT_SHARDS = Prepared(insert(stripes)), Prepared(insert(shards))
_UPDATE_SHARD = Prepared(
    update(shards).where(
        shards.c.blob == _blob, shards.c.start == _start, shards.c.position == bindparam("which")
    )
)


def is_stripe(table: Table, key: StripeKey) -> ColumnElement[bool]:
    return and_(table.c.blob == key.blob, table.c.start == key.start)


def _same_stripe(one: Any, other: Any) -> ColumnElement[bool]:
    return and_(one.c.blob == other.c.blob, one.c.start == other.c.start)


def _with_shards(table: Table, *where: ColumnElement[bool]) -> Prepared:
    """Loads the first stripes, in order, that the matching rows of `table` belong to."""
    keys = select(table.c.blob, table.c.start).where(*where)
    page = keys.order_by(table.c.blob, table.c.start).limit(bindparam("limit")).subquery()
    return Prepared(
        select(stripes, *_SHARD_COLUMNS)
        .select_from(page)
        .join(stripes, _same_stripe(stripes, page))
        .join(shards, _same_stripe(shards, page))
        .order_by(page.c.blob, page.c.start, shards.c.position)
    )


def _after(table: Table) -> ColumnElement[bool]:
    return tuple_(table.c.blob, table.c.start) > tuple_(_blob, _start)


_first_start = (
    select(func.max(stripes.c.start))
    .where(stripes.c.blob == _blob, stripes.c.start <= _start)
    .correlate(None)
    .scalar_subquery()
)
_COVERING = _with_shards(
    stripes,
    stripes.c.blob == _blob,
    stripes.c.start >= _first_start,
    stripes.c.start < bindparam("stop"),
)
_ONE = Prepared(
    select(stripes, *_SHARD_COLUMNS)
    .join(shards, _same_stripe(shards, stripes))
    .where(stripes.c.blob == _blob, stripes.c.start == _start)
    .order_by(shards.c.position)
)
_ALL = _with_shards(stripes, _after(stripes))
_EXPOSED = _with_shards(stripes, _after(stripes), stripes.c.exposed == true())
_ON_NODE = _with_shards(shards, _after(shards), shards.c.node == bindparam("node"))
_DAMAGED = _with_shards(damage, _after(damage))


def covering(db: Connection, blob: str, start: int, stop: int, limit: int) -> list[Stripe]:
    """The first stripes that hold bytes `start` to `stop` of a blob."""
    where = {"of_blob": blob, "at": start, "stop": stop, "limit": limit}
    return _assemble(db, _COVERING.rows(db, where))


def find(db: Connection, key: StripeKey) -> Stripe | None:
    found = _assemble(db, _ONE.rows(db, {"of_blob": key.blob, "at": key.start}))
    return found[0] if found else None


def page(db: Connection, after: StripeKey, limit: int) -> list[Stripe]:
    return _page(db, _ALL, after, limit)


def page_exposed(db: Connection, after: StripeKey, limit: int) -> list[Stripe]:
    return _page(db, _EXPOSED, after, limit)


def page_damaged(db: Connection, after: StripeKey, limit: int) -> list[Stripe]:
    return _page(db, _DAMAGED, after, limit)


def page_on_node(db: Connection, after: StripeKey, limit: int, node: int) -> list[Stripe]:
    return _page(db, _ON_NODE, after, limit, node=node)


def any_exposed(db: Connection) -> bool:
    return bool(db.scalar(select(exists().where(stripes.c.exposed == true()))))


def add(db: Connection, new: Sequence[Stripe]) -> None:
    rows = [
        {
            "blob": stripe.blob,
            "start": stripe.start,
            "size": stripe.size,
            "piece_size": stripe.piece_size,
            "code": codes.id_of(stripe.code),
            "exposed": stripe.exposed,
        }
        for stripe in new
    ]
    _INSERT_STRIPES.run(db, *rows)
    _INSERT_SHARDS.run(db, *(row for stripe in new for row in _shard_rows(stripe, stripe.shards)))


def extend(db: Connection, old: Stripe, new: Stripe) -> None:
    """Gives a stripe a code that extends its own, with the further shards not yet placed."""
    db.execute(
        update(stripes).where(is_stripe(stripes, new.key)).values(code=codes.id_of(new.code))
    )
    further = _shard_rows(new, new.shards.keys() - old.shards.keys())
    _INSERT_SHARDS.run(db, *(row | {"node": None, "sound": False} for row in further))


def update_shard(db: Connection, key: StripeKey, position: int, shard: Shard) -> None:
    this = {"of_blob": key.blob, "at": key.start, "which": position}
    _UPDATE_SHARD.run(db, this | shard._asdict())


def set_exposed(db: Connection, key: StripeKey, exposed: bool) -> None:
    db.execute(update(stripes).where(is_stripe(stripes, key)).values(exposed=exposed))


def _shard_rows(stripe: Stripe, positions: Iterable[int]) -> list[dict[str, Any]]:
    return [
        {
            "blob": stripe.blob,
            "start": stripe.start,
            "position": position,
            "size": stripe.layout.shard_size(position),
            **stripe.shards[position]._asdict(),
        }
        for position in positions
    ]


def _page(
    db: Connection, query: Prepared, after: StripeKey, limit: int, **more: int
) -> list[Stripe]:
    where = {"of_blob": after.blob, "at": after.start, "limit": limit, **more}
    return _assemble(db, query.rows(db, where))


def _assemble(db: Connection, rows: Sequence[Sequence[Any]]) -> list[Stripe]:
    found = []
    for (blob, start, size, piece_size, code, exposed), group in groupby(rows, lambda row: row[:6]):
        held = {row[6]: Shard(*row[7:]) for row in group}
        found.append(Stripe(blob, start, size, piece_size, codes.load(db, code), held, exposed))
    return found
