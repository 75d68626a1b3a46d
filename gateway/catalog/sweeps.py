"""Resumable walks over the stripes of one node, started when that node changes."""

from collections.abc import Collection
from enum import StrEnum
from typing import NamedTuple

from sqlalchemy import Connection, delete, select, update

from gateway.catalog.engine import insert_or_replace
from gateway.catalog.schema import sweeps
from gateway.stripe import BEFORE_ALL_STRIPES, StripeKey

_restart = insert_or_replace(sweeps)
_ALL = select(sweeps).order_by(sweeps.c.node, sweeps.c.kind)


class SweepKind(StrEnum):
    WENT_DOWN = "went-down"
    CAME_UP = "came-up"
    MOVED_RACK = "moved-rack"
    AUDIT = "audit"


class Sweep(NamedTuple):
    node: int
    kind: SweepKind
    after: StripeKey


def start(db: Connection, node: int, kind: SweepKind) -> None:
    db.execute(_restart(db), {"node": node, "kind": kind, **BEFORE_ALL_STRIPES._asdict()})


def cancel(db: Connection, node: int, kind: SweepKind) -> None:
    db.execute(delete(sweeps).where(sweeps.c.node == node, sweeps.c.kind == kind))


def pending(db: Connection, kinds: Collection[SweepKind]) -> list[Sweep]:
    return [
        Sweep(row.node, SweepKind(row.kind), StripeKey(row.blob, row.start))
        for row in db.execute(_ALL)
        if row.kind in kinds
    ]


def advance(db: Connection, sweep: Sweep, after: StripeKey | None) -> None:
    """Moves the cursor, or with None ends the sweep, unless it was restarted meanwhile."""
    unchanged = (
        sweeps.c.node == sweep.node,
        sweeps.c.kind == sweep.kind,
        sweeps.c.blob == sweep.after.blob,
        sweeps.c.start == sweep.after.start,
    )
    if after is None:
        db.execute(delete(sweeps).where(*unchanged))
    else:
        db.execute(update(sweeps).where(*unchanged).values(after._asdict()))
