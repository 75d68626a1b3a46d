"""Which gateway runs each background job.

A lease only saves double work. Every step of a job is safe to run twice, so nothing breaks
when a gateway that stalled goes on for a moment after losing one.
"""

from collections.abc import Sequence

from sqlalchemy import Connection, delete, select

from gateway.catalog import migrations
from gateway.catalog.engine import insert_or_replace
from gateway.catalog.schema import leases

_take = insert_or_replace(leases)
_ALL = select(leases)


def claim(db: Connection, jobs: Sequence[str], holder: str, now: float, until: float) -> list[str]:
    """Takes or renews every lease that no other gateway holds, and returns those jobs."""
    migrations.check_current(db)
    taken = {row.job for row in db.execute(_ALL) if row.holder != holder and row.expires_at > now}
    ours = [job for job in jobs if job not in taken]
    if ours:
        db.execute(_take(db), [{"job": job, "holder": holder, "expires_at": until} for job in ours])
    return ours


def release(db: Connection, holder: str) -> None:
    db.execute(delete(leases).where(leases.c.holder == holder))
