"""What differs between SQLite and PostgreSQL."""

import os
import sqlite3
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any
from weakref import WeakSet

from sqlalchemy import URL, Connection, Engine, Table, create_engine, event, make_url
from sqlalchemy.dialects import postgresql, sqlite
from sqlalchemy.exc import ArgumentError

from gateway.catalog import postgres
from gateway.errors import CatalogUpgraded
from gateway.manifest import compact_json
from nodes.errors import StartupError

CONNECTIONS = 8
_BUSY_SECONDS = 30

Upsert = postgresql.Insert | sqlite.Insert

_superseded: WeakSet[Engine] = WeakSet()


def open_engine(url: str) -> Engine:
    """Connections commit each statement by themselves, until `begin_write`."""
    try:
        parsed = make_url(url)
    except (ArgumentError, ValueError):
        # The parser's message may quote the password.
        raise StartupError("--db is not a URL such as postgresql://user@host/lrcstore") from None
    options: dict[str, Any] = {
        "isolation_level": "AUTOCOMMIT",
        "hide_parameters": True,
        "json_serializer": compact_json,
        "pool_size": CONNECTIONS + 3,
    }
    backend = parsed.get_backend_name()
    if backend == "sqlite" and parsed.database and parsed.database != ":memory:":
        return _open_sqlite(parsed, Path(parsed.database), options)
    if backend in ("postgresql", "postgres"):
        return postgres.open_engine(parsed, options)
    raise StartupError("--db takes a sqlite:///FILE or a postgresql:// URL")


def _open_sqlite(url: URL, path: Path, options: dict[str, Any]) -> Engine:
    try:
        # Made here so that it is private: it holds the secrets of added access keys.
        path.parent.mkdir(parents=True, exist_ok=True)
        if not path.exists():
            os.close(os.open(path, os.O_CREAT | os.O_WRONLY, 0o600))
    except OSError as error:
        raise StartupError(f"cannot create the catalog {path}: {error.strerror}") from error
    engine = create_engine(url, connect_args={"timeout": _BUSY_SECONDS}, **options)

    @event.listens_for(engine, "connect")
    def configure(connection: sqlite3.Connection, _: object) -> None:
        _switch_to_wal(connection)
        # Without fullfsync, macOS reports a write as durable while the drive still caches it.
        for pragma in ("synchronous=FULL", "fullfsync=ON", "foreign_keys=ON"):
            connection.execute(f"PRAGMA {pragma}")

    return engine


def _switch_to_wal(connection: sqlite3.Connection) -> None:
    """SQLite does not wait for this lock, which two first starts can want at once."""
    deadline = time.monotonic() + _BUSY_SECONDS
    while True:
        try:
            connection.execute("PRAGMA journal_mode=WAL")
            return
        except sqlite3.OperationalError as error:
            if error.sqlite_errorcode != sqlite3.SQLITE_BUSY or time.monotonic() > deadline:
                raise
        time.sleep(0.01)


def connect_impatiently(engine: Engine) -> Connection:
    """An SQLite connection that fails at once where others would wait for a lock."""
    db = engine.connect()
    db.detach()
    db.exec_driver_sql("PRAGMA busy_timeout=0")
    return db


def stop_writing(engine: Engine) -> None:
    """For good: the schema is no longer the one that our queries were written for."""
    _superseded.add(engine)


def check_writable(engine: Engine) -> None:
    if engine in _superseded:
        raise CatalogUpgraded


def begin_write(db: Connection) -> None:
    """Starts a transaction that excludes every other writer, on any gateway.

    With one writer at a time no query has to reason about another's half-done work.
    """
    check_writable(db.engine)
    if db.dialect.name == "sqlite":
        db.exec_driver_sql("BEGIN IMMEDIATE")
    else:
        postgres.begin_write(db)


def upsert(table: Table, on_conflict: Callable[[Upsert], Upsert]) -> Callable[[Connection], Upsert]:
    """Prepares INSERT ... ON CONFLICT for both databases; the result picks by connection."""
    statements = {
        "sqlite": on_conflict(sqlite.insert(table)),
        "postgresql": on_conflict(postgresql.insert(table)),
    }
    return lambda db: statements[db.dialect.name]


def insert_if_new(table: Table) -> Callable[[Connection], Upsert]:
    return upsert(table, lambda insert: insert.on_conflict_do_nothing())


def insert_or_replace(table: Table) -> Callable[[Connection], Upsert]:
    return _insert_or_update(table, lambda old, new: new)


def insert_or_add(table: Table) -> Callable[[Connection], Upsert]:
    return _insert_or_update(table, lambda old, new: old + new)


def _insert_or_update(
    table: Table, combine: Callable[[Any, Any], Any]
) -> Callable[[Connection], Upsert]:
    values = [column for column in table.c if not column.primary_key]
    return upsert(
        table,
        lambda insert: insert.on_conflict_do_update(
            index_elements=list(table.primary_key),
            set_={column: combine(column, insert.excluded[column.name]) for column in values},
        ),
    )
