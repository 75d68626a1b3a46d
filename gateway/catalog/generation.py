"""A count of the times that files became live, which tells a restored catalog from a current one.

A backup lists the writes that were under way as unfinished, though they may have been
acknowledged since. So nodes remember the highest count that they were told, and a catalog
that is behind one of them must reclaim nothing.
"""

from typing import NamedTuple

from sqlalchemy import Connection, select, update

from gateway.catalog.prepared import Prepared
from gateway.catalog.schema import cluster

_LOAD = Prepared(select(cluster.c.generation, cluster.c.outdated))
_ADVANCE = Prepared(update(cluster).values(generation=cluster.c.generation + 1))


class Generation(NamedTuple):
    number: int
    outdated: bool


def load(db: Connection) -> Generation:
    return Generation(*_LOAD.rows(db, {})[0])


def advance(db: Connection) -> None:
    _ADVANCE.run(db, {})


def compare(db: Connection, witnessed: int) -> None:
    db.execute(update(cluster).where(cluster.c.generation < witnessed).values(outdated=True))


def mark_outdated(db: Connection) -> None:
    db.execute(update(cluster).values(outdated=True))


def restart(db: Connection, now: float, *, outdated: bool) -> None:
    """After a recovery. The time in microseconds is past what any node has seen, present or not."""
    db.execute(update(cluster).values(generation=int(now * 1e6), outdated=outdated))
