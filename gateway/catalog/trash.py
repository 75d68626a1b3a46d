"""Files to delete from nodes. A file that was never entered here is never deleted."""

from collections import defaultdict
from collections.abc import Iterable, Sequence

from sqlalchemy import Connection, bindparam, delete, select

from gateway.catalog.engine import insert_or_replace
from gateway.catalog.prepared import Prepared
from gateway.catalog.schema import nodes, trash
from gateway.stripe import Copy

_this = delete(trash).where(trash.c.node == bindparam("on"), trash.c.name == bindparam("file"))
_ENTER = Prepared(insert_or_replace(trash))
_REMOVE = Prepared(_this)
_RESCUE = Prepared(_this.where(trash.c.due_at >= bindparam("not_before")))
_DUE = (
    select(trash.c.node, trash.c.name)
    .where(trash.c.node.in_(bindparam("nodes", expanding=True)), trash.c.due_at <= bindparam("now"))
    .limit(bindparam("limit"))
)


def add(db: Connection, copies: Iterable[Copy], due_at: float) -> None:
    _ENTER.run(db, *({"node": node, "name": str(name), "due_at": due_at} for node, name in copies))


def add_everywhere(db: Connection, blob: str) -> None:
    """For a write that ended without saying where its shards went."""
    everywhere = db.scalars(select(nodes.c.number))
    _ENTER.run(db, *({"node": node, "name": blob, "due_at": 0} for node in everywhere))


def rescue(db: Connection, copy: Copy, not_due_before: float) -> bool:
    """Takes a file out again, unless a reclaimer may already be deleting it."""
    this = {"on": copy.node, "file": str(copy.name), "not_before": not_due_before}
    return _RESCUE.run(db, this) == 1


def due(db: Connection, on_nodes: Sequence[int], now: float, limit: int) -> dict[int, list[str]]:
    names = defaultdict(list)
    for node, name in db.execute(_DUE, {"nodes": on_nodes, "now": now, "limit": limit}):
        names[node].append(name)
    return names


def emptied(db: Connection, node: int, names: Sequence[str]) -> None:
    _REMOVE.run(db, *({"on": node, "file": name} for name in names))
