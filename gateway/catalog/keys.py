"""Access keys other than the root pair."""

from dataclasses import dataclass, field

from sqlalchemy import Connection, bindparam, delete, insert, select

from gateway.catalog.prepared import Prepared
from gateway.catalog.schema import access_keys

_FIND = Prepared(select(access_keys).where(access_keys.c.access_key == bindparam("key")))


@dataclass(frozen=True)
class AccessKey:
    access_key: str
    secret_key: str = field(repr=False)
    name: str
    read_only: bool
    buckets: list[str] | None
    """None: every bucket."""
    created: int


def add(db: Connection, key: AccessKey) -> None:
    db.execute(insert(access_keys), vars(key))


def find(db: Connection, access_key: str) -> AccessKey | None:
    rows = _FIND.rows(db, {"key": access_key})
    return AccessKey(*rows[0]) if rows else None


def load_all(db: Connection) -> list[AccessKey]:
    rows = db.execute(select(access_keys).order_by(access_keys.c.created))
    return [AccessKey(*row) for row in rows]


def remove(db: Connection, access_key: str) -> bool:
    query = delete(access_keys).where(access_keys.c.access_key == access_key)
    return db.execute(query).rowcount == 1
