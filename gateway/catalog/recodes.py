"""Requests to move objects to another code, and how far each has come."""

from collections import Counter
from dataclasses import dataclass
from typing import Any, Literal

from sqlalchemy import Connection, Row, delete, insert, select, update

from gateway.catalog import codes
from gateway.catalog.schema import recodes
from gateway.errors import NotFound
from storage.code import Code

Outcome = Literal["rewritten", "extended", "skipped", "failed"]

_KEPT = 100
_OLDEST_RUNNING = (
    select(recodes).where(recodes.c.finished_at.is_(None)).order_by(recodes.c.id).limit(1)
)


@dataclass(frozen=True)
class Recode:
    id: int
    bucket: str
    prefix: str
    code: str
    started_at: float
    finished_at: float | None
    after: str
    """The last key dealt with."""
    problem: str | None
    """Why it is waiting, or why the latest failed object failed."""
    rewritten: int = 0
    extended: int = 0
    """Objects that only gained parity shards."""
    skipped: int = 0
    """Objects that had the code already, or were replaced or deleted meanwhile."""
    failed: int = 0


def start(db: Connection, bucket: str, prefix: bytes, code: Code, now: float) -> Recode:
    row = {"bucket": bucket, "prefix": prefix, "code": codes.id_of(code), "started_at": now}
    added = db.execute(
        insert(recodes).returning(recodes), row | {"after": b"", "outcomes": {}}
    ).one()
    old = (recodes.c.id <= added.id - _KEPT, recodes.c.finished_at.is_not(None))
    db.execute(delete(recodes).where(*old))
    return _recode(db, added)


def require(db: Connection, recode_id: int) -> Recode:
    row = db.execute(select(recodes).where(recodes.c.id == recode_id)).first()
    if row is None:
        raise NotFound(f"there is no recode {recode_id}")
    return _recode(db, row)


def load_all(db: Connection) -> list[Recode]:
    return [_recode(db, row) for row in db.execute(select(recodes).order_by(recodes.c.id)).all()]


def next_to_run(db: Connection) -> tuple[Recode, Code] | None:
    row = db.execute(_OLDEST_RUNNING).first()
    return None if row is None else (_recode(db, row), codes.load(db, row.code))


def advance(
    db: Connection, recode: Recode, key: str, outcome: Outcome, problem: str | None
) -> None:
    this = (recodes.c.id == recode.id, recodes.c.after == recode.after.encode())
    outcomes = Counter(db.scalar(select(recodes.c.outcomes).where(*this)) or {})
    outcomes[outcome] += 1
    problem = problem or (recode.problem if recode.failed else None)
    values = {"after": key.encode(), "outcomes": outcomes, "problem": problem}
    db.execute(update(recodes).where(*this).values(values))


def note_problem(db: Connection, recode: Recode, problem: str) -> None:
    db.execute(update(recodes).where(recodes.c.id == recode.id).values(problem=problem))


def finish(db: Connection, recode_id: int, now: float) -> None:
    running = (recodes.c.id == recode_id, recodes.c.finished_at.is_(None))
    db.execute(update(recodes).where(*running).values(finished_at=now))


def _recode(db: Connection, row: Row[Any]) -> Recode:
    times, spec = (row.started_at, row.finished_at), codes.load(db, row.code).spec
    prefix, after = row.prefix.decode(), row.after.decode()
    return Recode(row.id, row.bucket, prefix, spec, *times, after, row.problem, **row.outcomes)
