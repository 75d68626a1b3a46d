"""What losing some nodes would do, worked out from every stripe that they hold."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass
from functools import lru_cache

from sqlalchemy import Connection

from gateway.catalog import blobs, buckets, nodes, stripes
from gateway.catalog.blobs import Owner
from gateway.catalog.nodes import NodeState
from gateway.cluster.status import WeakObject
from gateway.errors import NotFound
from gateway.maintenance.repair import cheapest_plan
from gateway.stripe import BEFORE_ALL_STRIPES, Stripe
from storage.stripe import Layout

_PAGE = 500
_LISTED = 100


@dataclass(frozen=True)
class WhatIf:
    """Counts what is missing already together with the nodes that are taken away."""

    without: list[str]
    safe: bool
    """Whether every stripe would survive, those of unfinished uploads too."""
    margin: int | None
    degraded_objects: int
    lost_objects: int
    weakest_objects: list[WeakObject]
    repair_bytes_read: int
    repair_bytes_written: int


def what_if(db: Connection, names: Collection[str], racks: Collection[str]) -> WhatIf:
    known = nodes.load_all(db).values()
    members = [node for node in known if node.state != NodeState.RETIRED]
    for what, wanted, present in (
        ("node", names, {node.name for node in members}),
        ("rack", racks, {node.rack for node in members}),
    ):
        for name in sorted(set(wanted) - present):
            raise NotFound(f"there is no {what} {name!r}; `lrcstore status` lists them")
    taken = [node for node in members if node.name in names or node.rack in racks]
    absent = {node.number for node in (*taken, *(node for node in known if not node.up))}

    margins: dict[Owner, int] = {}
    safe, read, written = True, 0, 0
    for stripe, owner in _affected(db, absent):
        missing = stripe.missing(absent)
        margin = stripe.layout.margin(missing)
        if owner is not None:
            margins[owner] = min(margin, margins.get(owner, margin))
        safe &= margin >= 0
        if margin >= 0:
            read += _repair_reads(stripe.layout, missing)
            written += sum(map(stripe.layout.shard_size, missing))

    lost = sum(margin < 0 for margin in margins.values())
    weakest = sorted(margins, key=lambda owner: (margins[owner], owner))[:_LISTED]
    tolerances = [row.code.tolerance for row in buckets.load_usage(db)]
    return WhatIf(
        without=sorted(node.name for node in taken),
        safe=safe,
        margin=min([*margins.values(), *tolerances], default=None),
        degraded_objects=len(margins) - lost,
        lost_objects=lost,
        weakest_objects=[WeakObject(*owner, margins[owner]) for owner in weakest],
        repair_bytes_read=read,
        repair_bytes_written=written,
    )


def _affected(db: Connection, absent: set[int]) -> Iterator[tuple[Stripe, Owner | None]]:
    """Each stripe once: under the lowest absent node that it has, else as damaged already."""
    for node in (*sorted(absent), None):
        after = BEFORE_ALL_STRIPES
        while page := (
            stripes.page_damaged(db, after, _PAGE)
            if node is None
            else stripes.page_on_node(db, after, _PAGE, node)
        ):
            owners = blobs.owners(db, {stripe.blob for stripe in page})
            for stripe in page:
                first = min(absent.intersection(stripe.holders().values()), default=None)
                if first == node and stripe.blob in owners and stripe.missing(absent):
                    yield stripe, owners[stripe.blob]
            after = page[-1].key


@lru_cache(maxsize=4096)
def _repair_reads(layout: Layout, missing: frozenset[int]) -> int:
    size = 0
    while missing:
        plan = cheapest_plan(layout, missing, missing)
        size += sum(map(layout.shard_size, plan.reads))
        missing = missing.difference(plan.writes)
    return size
