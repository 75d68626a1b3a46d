"""Connecting to PostgreSQL, and the lock that its writers take turns on."""

from datetime import timedelta
from typing import Any

from sqlalchemy import URL, Connection, Engine, create_engine, event, text
from sqlalchemy.exc import OperationalError

from nodes.errors import StartupError

WRITE_LOCK = int.from_bytes(b"lrcs")
LOCK_WAIT_SECONDS = 3.0
STALLED_SECONDS = 8.0
_LOCK_ATTEMPTS = 6
_LOCK_NOT_AVAILABLE = "55P03"

# The URL's own parameters override these.
_CONNECTION = {
    "application_name": "lrcstore",
    "client_encoding": "utf8",
    "connect_timeout": "3",
    "keepalives_idle": "10",
    "target_session_attrs": "read-write",
}

# Every query is written for an index. Left a choice, the planner scans a table that was small
# when it was last analyzed, and keeps that plan while the table grows.
_SESSION = """
    SET enable_seqscan = off; SET enable_bitmapscan = off;
    SET enable_hashjoin = off; SET enable_mergejoin = off; SET jit = off;
    SELECT set_config('synchronous_commit', 'on', false)
    WHERE current_setting('synchronous_commit') = 'off'
"""

_EVICT_STALLED_WRITER = text("""
    SELECT pg_terminate_backend(pid) FROM pg_locks JOIN pg_stat_activity USING (pid)
    WHERE locktype = 'advisory' AND objid = :lock AND granted AND datname = current_database()
      AND wait_event_type = 'Client' AND state_change < now() - :stalled
""")


def open_engine(url: URL, options: dict[str, Any]) -> Engine:
    try:
        from gateway.catalog.bounded_connection import BoundedConnection
    except ImportError as error:
        raise StartupError("PostgreSQL needs psycopg: pip install 'lrcstore[postgres]'") from error
    if "@" in f"{url.host}{url.database}":
        # What was taken for the host is the rest of a password, which errors would then quote.
        raise StartupError("--db has more than one '@'; write one in a password as %40")
    url = url.set(drivername="postgresql+psycopg", query=_CONNECTION | dict(url.query))
    engine = create_engine(url, pool_pre_ping=True, **options)

    @event.listens_for(engine, "do_connect")
    def connect(_dialect: object, _record: object, args: Any, keywords: Any) -> BoundedConnection:
        connection = BoundedConnection.connect(*args, **keywords, autocommit=True)
        connection.execute(_SESSION)
        return connection

    return engine


def begin_write(db: Connection) -> None:
    """Waits for the lock, and disconnects a gateway that froze or vanished while holding it."""
    # READ COMMITTED, because a snapshot would be taken before the wait.
    begin = (
        "BEGIN ISOLATION LEVEL READ COMMITTED;"
        f"SET LOCAL lock_timeout = '{LOCK_WAIT_SECONDS}s';"
        f"SELECT pg_advisory_xact_lock({WRITE_LOCK})"
    )
    for _ in range(_LOCK_ATTEMPTS - 1):
        try:
            db.exec_driver_sql(begin)
            return
        except OperationalError as error:
            if getattr(error.orig, "sqlstate", None) != _LOCK_NOT_AVAILABLE:
                raise
        db.exec_driver_sql("ROLLBACK")
        stalled = timedelta(seconds=STALLED_SECONDS)
        db.execute(_EVICT_STALLED_WRITER, {"lock": WRITE_LOCK, "stalled": stalled})
    db.exec_driver_sql(begin)
