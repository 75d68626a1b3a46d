"""Scrubs, running and finished."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass
from typing import Any, Literal

from sqlalchemy import Connection, Row, delete, false, insert, select, update

from gateway.catalog.schema import scrubs
from gateway.errors import NotFound
from gateway.stripe import BEFORE_ALL_STRIPES, StripeKey

MAX_FINDINGS = 1000
_KEPT = 20
_NEWEST = select(scrubs).order_by(scrubs.c.id.desc()).limit(1)
_RUNNING = _NEWEST.where(scrubs.c.finished_at.is_(None))
_LAST_REAL = _NEWEST.where(scrubs.c.finished_at.is_not(None), scrubs.c.dry_run == false())


@dataclass(frozen=True)
class Finding:
    problem: Literal["missing", "corrupt"]
    node: str
    shard: str
    position: int
    bucket: str | None
    key: str | None


@dataclass(frozen=True)
class Scrub:
    id: int
    dry_run: bool
    started_at: float
    finished_at: float | None
    checked: int
    corrupt: int
    missing: int
    unreachable: int
    """Shards that could not be checked because their node did not answer."""
    findings: list[Finding]
    """The first thousand."""


def start(db: Connection, dry_run: bool, now: float) -> Scrub:
    counts = dict.fromkeys(("checked", "corrupt", "missing", "unreachable"), 0)
    row = {"dry_run": dry_run, "started_at": now, "findings": [], **BEFORE_ALL_STRIPES._asdict()}
    scrub = _scrub(db.execute(insert(scrubs).returning(scrubs), row | counts).one())
    last = last_finished(db)
    old = (scrubs.c.id <= scrub.id - _KEPT, scrubs.c.id != (last.id if last else 0))
    db.execute(delete(scrubs).where(*old, scrubs.c.finished_at.is_not(None)))
    return scrub


def require(db: Connection, scrub_id: int) -> Scrub:
    row = db.execute(select(scrubs).where(scrubs.c.id == scrub_id)).first()
    if row is None:
        raise NotFound(f"there is no scrub {scrub_id}; only the latest {_KEPT} are kept")
    return _scrub(row)


def running(db: Connection) -> tuple[Scrub, StripeKey] | None:
    """The newest unfinished scrub, since somebody may be waiting for it, and its cursor."""
    row = db.execute(_RUNNING).first()
    return None if row is None else (_scrub(row), StripeKey(row.blob, row.start))


def last_finished(db: Connection) -> Scrub | None:
    row = db.execute(_LAST_REAL).first()
    return None if row is None else _scrub(row)


def advance(
    db: Connection,
    scrub: Scrub,
    span: tuple[StripeKey, StripeKey],
    checked: int,
    unreachable: int,
    findings: Sequence[Finding],
) -> None:
    """Adds the outcome for the stripes in `span`, unless another gateway already has."""
    corrupt = sum(finding.problem == "corrupt" for finding in findings)
    values = {
        "checked": scrub.checked + checked,
        "corrupt": scrub.corrupt + corrupt,
        "missing": scrub.missing + len(findings) - corrupt,
        "unreachable": scrub.unreachable + unreachable,
        "findings": [asdict(finding) for finding in [*scrub.findings, *findings][:MAX_FINDINGS]],
    }
    this = (scrubs.c.id == scrub.id, scrubs.c.blob == span[0].blob, scrubs.c.start == span[0].start)
    db.execute(update(scrubs).where(*this).values(values | span[1]._asdict()))


def finish(db: Connection, scrub: Scrub, now: float) -> None:
    db.execute(update(scrubs).where(scrubs.c.id == scrub.id).values(finished_at=now))


def _scrub(row: Row[Any]) -> Scrub:
    findings = [Finding(**finding) for finding in row.findings]
    counts = (row.checked, row.corrupt, row.missing, row.unreachable)
    return Scrub(row.id, row.dry_run, row.started_at, row.finished_at, *counts, findings)
