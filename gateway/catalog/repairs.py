"""The record of repairs: the latest in full, and totals for ever."""

from dataclasses import dataclass

from sqlalchemy import Connection, bindparam, delete, insert, select

from gateway.catalog.engine import insert_or_add
from gateway.catalog.prepared import Prepared
from gateway.catalog.schema import repair_totals, repairs

KEPT = 1000
_ADD_TO_TOTALS = Prepared(insert_or_add(repair_totals))
_ADD = Prepared(insert(repairs).returning(repairs.c.id))
_FORGET = Prepared(delete(repairs).where(repairs.c.id <= bindparam("last")))


@dataclass(frozen=True)
class RepairTotals:
    shards: int = 0
    bytes_planned: int = 0
    """What the plans said they would read."""
    bytes_read: int = 0
    """What rebuilding nodes received from their peers, checksums and failed attempts included."""
    bytes_written: int = 0


@dataclass(frozen=True)
class Repair:
    finished_at: float
    seconds: float
    bucket: str | None
    key: str | None
    """None for a bucket's own record and for parts of unfinished uploads."""
    code: str
    decoder: str
    positions: list[int]
    lost_from: list[str | None]
    sources: list[str]
    targets: list[str]
    bytes_read: int
    bytes_written: int


def count(db: Connection, decoder: str, totals: RepairTotals) -> None:
    _ADD_TO_TOTALS.run(db, vars(totals) | {"decoder": decoder})


def add(db: Connection, repair: Repair) -> None:
    row = {"finished_at": repair.finished_at, "report": vars(repair)}
    ((newest,),) = _ADD.rows(db, row)
    _FORGET.run(db, {"last": newest - KEPT})


def latest(db: Connection, limit: int, since: float = 0) -> list[Repair]:
    query = select(repairs.c.report).where(repairs.c.finished_at >= since)
    return [
        Repair(**report) for report in db.scalars(query.order_by(repairs.c.id.desc()).limit(limit))
    ]


def totals(db: Connection) -> dict[str, RepairTotals]:
    """By decoder."""
    return {row.decoder: RepairTotals(*row[1:]) for row in db.execute(select(repair_totals))}
