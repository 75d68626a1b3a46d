"""How safe the data is, in one report."""

import math
import time
from dataclasses import dataclass, replace
from typing import Literal

from sqlalchemy import Connection

from gateway.catalog import buckets, damage, generation, nodes, repairs, scrubs, stripes
from gateway.catalog.nodes import Node
from gateway.catalog.repairs import RepairTotals
from gateway.catalog.scrubs import Scrub
from gateway.cluster import placement
from gateway.context import StoreContext
from gateway.errors import Unavailable
from gateway.maintenance.survey import Survey
from storage.code import Code

_SURVEY_WAIT_SECONDS = 2
_RATE_WINDOW_SECONDS = 30
_WEAKEST_LISTED = 100

Health = Literal["healthy", "degraded", "at-risk", "lost"]


@dataclass(frozen=True)
class NodeStatus:
    id: str
    rack: str
    state: Literal["up", "down", "draining"]
    address: str
    capacity: int
    used: int
    free: int
    down_since: float | None
    shards_left: int | None
    """For a node being drained. At 0 it can be switched off."""


@dataclass(frozen=True)
class WeakObject:
    bucket: str
    key: str
    margin: int
    """How many more node losses it is sure to survive; -1 when it is lost."""


@dataclass(frozen=True)
class RepairStatus:
    bytes_read: int
    bytes_written: int
    bytes_planned: int
    by_decoder: dict[str, RepairTotals]
    queued_stripes: int
    queued_bytes: int
    bytes_per_second: float
    seconds_left: float | None
    starts_after_seconds: float
    """How long a node may be down before its shards are rebuilt."""


@dataclass(frozen=True)
class RackStatus:
    count: int
    safe: bool
    """Whether every stripe is placed to survive the loss of any one rack."""
    unsafe_codes: list[str]
    """Codes in use for which these racks allow no safe placement."""


@dataclass(frozen=True)
class ClusterStatus:
    health: Health
    """`at-risk`: a degraded object would not survive one more loss."""
    margin: int | None
    """How many more node losses the weakest object is sure to survive. None with no objects."""
    surveying: bool
    """True while the effect of a node's loss is still being counted."""
    catalog_outdated: bool
    """Nodes may hold what this catalog does not know. Nothing is reclaimed until `recover`."""
    default_code: str | None
    objects: int
    bytes: int
    degraded_objects: int
    lost_objects: int
    weakest_objects: list[WeakObject]
    nodes: list[NodeStatus]
    racks: RackStatus
    repair: RepairStatus
    last_scrub: Scrub | None
    running_scrub: Scrub | None


async def cluster_status(store: StoreContext) -> ClusterStatus:
    survey, deadline = Survey(store.db), time.monotonic() + _SURVEY_WAIT_SECONDS
    while store.policy.settled and time.monotonic() < deadline:
        if await survey.run_once() is None:
            break
    try:
        default = await store.policy.default()
    except Unavailable:
        default = None
    return await store.db.read(_report, store, default, await survey.is_behind())


def _report(
    db: Connection, store: StoreContext, default: Code | None, surveying: bool
) -> ClusterStatus:
    members = [
        node for node in nodes.load_all(db).values() if node.state != nodes.NodeState.RETIRED
    ]
    usage, summary = buckets.load_usage(db), damage.summary(db)
    damaged = summary.objects_by_margin
    lost = damaged.get(damage.LOST, 0)
    health: Health = "degraded" if damaged or surveying else "healthy"
    if lost or 0 in damaged:
        health = "lost" if lost else "at-risk"
    weakest = damage.weakest_objects(db, _WEAKEST_LISTED) if damaged else []
    in_use = {code.spec: code for code in (default, *(row.code for row in usage)) if code}
    running = scrubs.running(db)
    return ClusterStatus(
        health=health,
        margin=min([*damaged, *(row.code.tolerance for row in usage)], default=None),
        surveying=surveying,
        catalog_outdated=generation.load(db).outdated,
        default_code=default.spec if default else None,
        objects=sum(row.objects for row in usage),
        bytes=sum(row.bytes for row in usage),
        degraded_objects=sum(damaged.values()) - lost,
        lost_objects=lost,
        weakest_objects=[WeakObject(*row) for row in weakest],
        nodes=[_node(db, node) for node in sorted(members, key=lambda node: node.name)],
        racks=_racks(db, [node for node in members if not node.draining], in_use),
        repair=_repair(db, store, summary),
        last_scrub=_brief(scrubs.last_finished(db)),
        running_scrub=_brief(running[0] if running else None),
    )


def _node(db: Connection, node: Node) -> NodeStatus:
    return NodeStatus(
        id=node.name,
        rack=node.rack,
        state="down" if not node.up else "draining" if node.draining else "up",
        address=node.address,
        capacity=node.capacity,
        used=node.used,
        free=node.free,
        down_since=node.down_at,
        shards_left=nodes.count_shards(db, node.number) if node.draining else None,
    )


def _racks(db: Connection, staying: list[Node], in_use: dict[str, Code]) -> RackStatus:
    unsafe = [spec for spec, code in in_use.items() if not placement.survives_a_rack(code, staying)]
    count = len({node.rack for node in staying})
    return RackStatus(count, count > 1 and not stripes.any_exposed(db), unsafe)


def _repair(db: Connection, store: StoreContext, summary: damage.Summary) -> RepairStatus:
    by_decoder, now = repairs.totals(db), store.runtime.now()
    # While every stripe still waits for its node, the pace of earlier repairs says nothing.
    under_way = damage.due(db, math.inf, now - store.settings.repair_after, 1)
    recent = repairs.latest(db, repairs.KEPT, now - _RATE_WINDOW_SECONDS) if under_way else []
    began = min((repair.finished_at - repair.seconds for repair in recent), default=now)
    rate = sum(repair.bytes_written for repair in recent) / max(now - began, 1e-3)
    return RepairStatus(
        bytes_read=sum(totals.bytes_read for totals in by_decoder.values()),
        bytes_written=sum(totals.bytes_written for totals in by_decoder.values()),
        bytes_planned=sum(totals.bytes_planned for totals in by_decoder.values()),
        by_decoder=by_decoder,
        queued_stripes=summary.queued_stripes,
        queued_bytes=summary.queued_bytes,
        bytes_per_second=rate,
        seconds_left=summary.queued_bytes / rate if rate else None,
        starts_after_seconds=store.settings.repair_after,
    )


def _brief(scrub: Scrub | None) -> Scrub | None:
    return scrub and replace(scrub, findings=[])
