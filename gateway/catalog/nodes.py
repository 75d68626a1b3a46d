"""The cluster's members."""

import secrets
from collections import Counter
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from enum import StrEnum
from typing import Any

from sqlalchemy import Connection, bindparam, delete, exists, func, insert, select, update

from gateway.catalog import generation, schema, sweeps
from gateway.catalog.prepared import Prepared
from gateway.catalog.schema import forgotten_disks, nodes, shards
from gateway.catalog.sweeps import SweepKind
from gateway.errors import Conflict, NotFound
from nodes.protocol import Endpoint
from nodes.report import NodeReport


class NodeState(StrEnum):
    UP = "up"
    DOWN = "down"
    RETIRED = "retired"
    """Replaced by another disk under the same name, or drained and stopped. It may yet return."""


@dataclass(frozen=True)
class Node:
    number: int
    disk: str
    name: str
    rack: str
    address: str
    boot: str
    state: str
    draining: bool
    filling: bool
    """Joined a cluster that held data, and has not had its share yet."""
    capacity: int
    used: int
    free: int
    seen_at: float
    down_at: float | None

    @property
    def up(self) -> bool:
        return self.state == NodeState.UP

    @property
    def endpoint(self) -> Endpoint:
        return Endpoint(self.address, self.disk)


_ALL = select(nodes)
_ABSENT = Prepared(
    select(nodes.c.number, nodes.c.state, nodes.c.draining, nodes.c.down_at).where(schema.ABSENT)
)
_RACKS = Prepared(
    select(nodes.c.number, nodes.c.rack).where(
        nodes.c.number.in_(bindparam("numbers", expanding=True))
    )
)
_CHANGE = Prepared(update(nodes).where(nodes.c.number == bindparam("node")))
_SHARDS_PER_SUM = 100_000
_LAST_BLOB = "f" * 32
_HOLDS_SHARDS = exists().where(shards.c.node == nodes.c.number)


def cluster_id(db: Connection) -> str:
    """Made at first start."""
    found: str | None = db.scalar(select(schema.cluster.c.id))
    if found is None:
        found = secrets.token_hex(16)
        set_cluster_id(db, found)
    return found


def set_cluster_id(db: Connection, cluster: str) -> None:
    db.execute(delete(schema.cluster))
    db.execute(insert(schema.cluster), {"id": cluster, "generation": 0, "outdated": False})


def load_all(db: Connection) -> dict[int, Node]:
    return {row.number: Node(*row) for row in db.execute(_ALL)}


def racks(db: Connection, numbers: Collection[int]) -> dict[int, str]:
    return {row[0]: row[1] for row in _RACKS.rows(db, {}, numbers=numbers)}


def absences(db: Connection) -> dict[int, float]:
    """Since when each absent node is down; 0 for those that nobody waits for."""
    return {
        number: 0 if draining or state == NodeState.RETIRED else down_at
        for number, state, draining, down_at in _ABSENT.rows(db, {})
    }


def register(db: Connection, report: NodeReport, now: float) -> int:
    """Marks the reporting disk up, and retires any other that went by its name."""
    check_not_forgotten(db, report.disk)
    known = db.execute(select(nodes).where(nodes.c.disk == report.disk)).one_or_none()
    namesakes = select(nodes.c.number).where(
        nodes.c.name == report.name, nodes.c.disk != report.disk, nodes.c.state != NodeState.RETIRED
    )
    for number in db.scalars(namesakes).all():
        if known is not None and known.state != NodeState.RETIRED:
            # Two disks have changed places, so the other is to be waited for under our old name.
            _CHANGE.run(db, {"node": number, "name": known.name})
            _take_out(db, number, NodeState.DOWN, now)
        else:
            _take_out(db, number, NodeState.RETIRED, now)

    values = _vitals(report, now) | {"name": report.name, "rack": report.rack, "boot": report.boot}
    values |= {"address": report.address, "state": NodeState.UP, "down_at": None}
    # Stripes that had nowhere to go may have a place now.
    db.execute(update(schema.damage).where(schema.TRIED).values(retry_at=0))
    if known is None:
        # A node that has only just started may not have counted its bytes yet.
        if report.cluster is not None and (report.used or report.generation):
            # It has served this cluster, so it may hold shards that nothing would ever delete.
            generation.mark_outdated(db)
        has_data = db.scalar(select(exists().where(shards.c.size > 0)))
        values |= {"disk": report.disk, "draining": False, "filling": has_data}
        return int(db.execute(insert(nodes).returning(nodes.c.number), values).scalar_one())

    _CHANGE.run(db, values | {"node": known.number})
    sweeps.cancel(db, known.number, SweepKind.WENT_DOWN)
    sweeps.start(db, known.number, SweepKind.CAME_UP)
    if known.boot != report.boot:
        sweeps.start(db, known.number, SweepKind.AUDIT)
    if known.rack != report.rack:
        sweeps.start(db, known.number, SweepKind.MOVED_RACK)
    return int(known.number)


def record_reports(db: Connection, reports: Mapping[int, tuple[NodeReport, float]]) -> None:
    rows = [_vitals(report, at) | {"node": number} for number, (report, at) in reports.items()]
    _CHANGE.run(db, *rows)


def mark_down(db: Connection, node: Node, now: float) -> None:
    """Does nothing if the node has restarted since `node` was read."""
    same = (nodes.c.number == node.number, nodes.c.boot == node.boot, nodes.c.state == NodeState.UP)
    if db.scalar(select(exists().where(*same))):
        _take_out(db, node.number, NodeState.DOWN, now)


def set_draining(db: Connection, name: str, draining: bool) -> None:
    # Compared here, because PostgreSQL refuses some of what a user can type, such as NUL.
    members = (node for node in load_all(db).values() if node.state != NodeState.RETIRED)
    node = next((node for node in members if node.name == name), None)
    if node is None:
        raise NotFound(f"there is no node {name!r}; `lrcstore status` lists them")
    filling = not draining and (node.draining or node.filling)
    _CHANGE.run(db, {"node": node.number, "draining": draining, "filling": filling})
    if node.state == NodeState.DOWN:
        sweeps.start(db, node.number, SweepKind.WENT_DOWN)


def finish_filling(db: Connection, numbers: list[int]) -> None:
    db.execute(update(nodes).where(nodes.c.number.in_(numbers)).values(filling=False))


def retire_drained(db: Connection) -> None:
    drained = (nodes.c.draining, nodes.c.state == NodeState.DOWN, ~_HOLDS_SHARDS)
    db.execute(update(nodes).where(*drained).values(state=NodeState.RETIRED))


def forget_retired(db: Connection, down_before: float) -> None:
    gone = (nodes.c.state == NodeState.RETIRED, nodes.c.down_at < down_before, ~_HOLDS_SHARDS)
    disks = db.scalars(delete(nodes).where(*gone).returning(nodes.c.disk)).all()
    if disks:
        db.execute(insert(forgotten_disks), [{"disk": disk} for disk in disks])


def check_not_forgotten(db: Connection, disk: str) -> None:
    """A later recovery would take such a disk's leftovers for objects, deleted ones included."""
    if db.scalar(select(exists().where(forgotten_disks.c.disk == disk))):
        raise Conflict("it was retired long ago and holds nothing needed; empty its directory")


def count_shards(db: Connection, number: int) -> int:
    return db.scalar(select(func.count()).where(shards.c.node == number)) or 0


def stored_bytes(db: Connection) -> dict[int, int]:
    """Reads every shard's row, in statements that are each short enough not to time out."""
    sums = select(shards.c.node, func.sum(shards.c.size)).group_by(shards.c.node)
    edge = select(shards.c.blob).order_by(shards.c.blob).offset(_SHARDS_PER_SUM).limit(1)
    totals, done = Counter[int](), ""
    while done != _LAST_BLOB:
        last = db.scalar(edge.where(shards.c.blob > done)) or _LAST_BLOB
        rows = db.execute(sums.where(shards.c.blob > done, shards.c.blob <= last))
        totals.update({number: int(size) for number, size in rows if number is not None})
        done = last
    return dict(totals)


def _take_out(db: Connection, number: int, state: NodeState, now: float) -> None:
    _CHANGE.run(db, {"node": number, "state": state, "down_at": now})
    sweeps.start(db, number, SweepKind.WENT_DOWN)


def _vitals(report: NodeReport, now: float) -> dict[str, Any]:
    return {"capacity": report.capacity, "used": report.used, "free": report.free, "seen_at": now}
