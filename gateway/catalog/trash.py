"""Files to delete from nodes. A file that was never entered here is never deleted."""

from collections import defaultdict
from collections.abc import Iterable, Sequence

from sqlalchemy import Connection, bindparam, delete, select

from gateway.catalog.engine import insert_or_replace
from gateway.catalog.schema import nodes, trash
from gateway.stripe import Copy

_enter = insert_or_replace(trash)
_REMOVE = delete(trash).where(trash.c.node == bindparam("on"), trash.c.name == bindparam("file"))
_DUE = (
    select(trash.c.node, trash.c.name)
    .where(trash.c.node.in_(bindparam("nodes", expanding=True)), trash.c.due_at <= bindparam("now"))
    .limit(bindparam("limit"))
)


def add(db: Connection, copies: Iterable[Copy], due_at: float) -> None:
    rows = [{"node": node, "name": str(name), "due_at": due_at} for node, name in copies]
    if rows:
        db.execute(_enter(db), rows)


def add_everywhere(db: Connection, blob: str) -> None:
    """For a write that ended without saying where its shards went."""
    rows = [
        {"node": node, "name": blob, "due_at": 0} for node in db.scalars(select(nodes.c.number))
    ]
    if rows:
        db.execute(_enter(db), rows)


def rescue(db: Connection, copy: Copy, not_due_before: float) -> bool:
    """Takes a file out again, unless a reclaimer may already be deleting it."""
    query = _REMOVE.where(trash.c.due_at >= not_due_before)
    return db.execute(query, {"on": copy.node, "file": str(copy.name)}).rowcount == 1


def due(db: Connection, on_nodes: Sequence[int], now: float, limit: int) -> dict[int, list[str]]:
    names = defaultdict(list)
    for node, name in db.execute(_DUE, {"nodes": on_nodes, "now": now, "limit": limit}):
        names[node].append(name)
    return names


def emptied(db: Connection, node: int, names: Sequence[str]) -> None:
    db.execute(_REMOVE, [{"on": node, "file": name} for name in names])
