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
State = Literal["queued", "running", "waiting", "done", "cancelled"]

_KEPT = 100
_UNFINISHED = select(recodes).where(recodes.c.finished_at.is_(None)).order_by(recodes.c.id)


@dataclass(frozen=True)
class Recode:
    id: int
    bucket: str
    prefix: str
    code: str
    state: State
    started_at: float
    finished_at: float | None
    after: str
    """The last key dealt with."""
    problem: str | None
    """Why it is waiting, or why the latest failed object failed."""
    bytes: int
    """Of the objects dealt with, whatever their outcome, and of the one under way."""
    rewritten: int = 0
    extended: int = 0
    """Objects that only gained parity shards."""
    skipped: int = 0
    """Objects that had the code already, are all head, or were replaced or deleted meanwhile."""
    failed: int = 0

    def overlaps(self, other: "Recode") -> bool:
        nested = self.prefix.startswith(other.prefix) or other.prefix.startswith(self.prefix)
        return nested and self.bucket == other.bucket


def start(db: Connection, bucket: str, prefix: bytes, code: Code, now: float) -> Recode:
    row = {"bucket": bucket, "prefix": prefix, "code": codes.id_of(code), "started_at": now}
    row |= {"state": "queued", "after": b"", "outcomes": {}, "bytes_done": 0, "bytes_under_way": 0}
    added = db.execute(insert(recodes).returning(recodes), row).one()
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


def unfinished(db: Connection) -> list[tuple[Recode, Code]]:
    """Oldest first."""
    return [(_recode(db, row), codes.load(db, row.code)) for row in db.execute(_UNFINISHED).all()]


def advance(
    db: Connection, recode: Recode, key: str, size: int, outcome: Outcome, failure: str | None
) -> None:
    """Counts also after a cancellation, which lets the object under way finish."""
    this = (recodes.c.id == recode.id, recodes.c.after == recode.after.encode())
    outcomes = Counter(db.scalar(select(recodes.c.outcomes).where(*this)) or {})
    outcomes[outcome] += 1
    values = {
        "after": key.encode(),
        "outcomes": outcomes,
        "bytes_done": recodes.c.bytes_done + size,
    }
    if failure is not None:
        values["failure"] = failure
    if db.execute(update(recodes).where(*this).values(values | {"bytes_under_way": 0})).rowcount:
        _change_unfinished(db, recode.id, state="running")


def note_progress(db: Connection, recode_id: int, bytes_under_way: int) -> None:
    _change_unfinished(db, recode_id, state="running", bytes_under_way=bytes_under_way)


def wait(db: Connection, recode_id: int, obstacle: str) -> None:
    _change_unfinished(db, recode_id, state="waiting", obstacle=obstacle, bytes_under_way=0)


def finish(db: Connection, recode_id: int, now: float) -> None:
    _change_unfinished(db, recode_id, state="done", finished_at=now)


def cancel(db: Connection, recode_id: int, now: float) -> None:
    _change_unfinished(db, recode_id, state="cancelled", finished_at=now, bytes_under_way=0)


def _change_unfinished(db: Connection, recode_id: int, **values: object) -> None:
    this = (recodes.c.id == recode_id, recodes.c.finished_at.is_(None))
    db.execute(update(recodes).where(*this).values(values))


def _recode(db: Connection, row: Row[Any]) -> Recode:
    return Recode(
        id=row.id,
        bucket=row.bucket,
        prefix=row.prefix.decode(),
        code=codes.load(db, row.code).spec,
        state=row.state,
        started_at=row.started_at,
        finished_at=row.finished_at,
        after=row.after.decode(),
        problem=row.obstacle if row.state == "waiting" else row.failure,
        bytes=row.bytes_done + row.bytes_under_way,
        **row.outcomes,
    )
