"""Whatever befalls PostgreSQL, callers get CatalogUnavailable, and only while it lasts."""

import asyncio
from contextlib import contextmanager

import pytest
from sqlalchemy import text

from gateway.catalog import blobs, nodes
from gateway.catalog import postgres as locking
from gateway.catalog.database import Database
from gateway.catalog.engine import CONNECTIONS
from gateway.errors import CatalogUnavailable
from tests.gateway.catalog.world import new_id


@pytest.fixture(scope="module")
def url(postgres):
    return postgres.new_database() + "?connect_timeout=2"


@pytest.fixture
async def database(url):
    database = Database(url)
    yield database
    await database.close()


@contextmanager
def outage(begin, end):
    begin()
    try:
        yield
    finally:
        end()


async def attempts(database, count):
    reads = [database.read(nodes.load_all) for _ in range(count)]
    writes = [database.write(blobs.begin, new_id(), 0) for _ in range(count)]
    return await asyncio.gather(*reads, *writes, return_exceptions=True)


async def test_a_crash_is_felt_only_while_it_lasts(postgres, database):
    blob = new_id()
    await database.write(blobs.begin, blob, 0)
    with outage(postgres.crash, postgres.start):
        errors = await attempts(database, 2)
    assert {type(error) for error in errors} == {CatalogUnavailable}
    assert not any(postgres.password in str(error) for error in errors)
    assert await database.read(blobs.owners, [blob]) == {blob: None}


async def test_connections_that_were_closed_while_idle_cost_no_error(postgres, database):
    await attempts(database, CONNECTIONS)
    postgres.execute(
        "SELECT pg_terminate_backend(pid, 60000) FROM pg_stat_activity "
        f"WHERE datname = '{database.engine.url.database}'"
    )
    assert await attempts(database, CONNECTIONS) == [{}] * CONNECTIONS + [None] * CONNECTIONS


async def test_a_frozen_server_fails_a_long_queue_in_one_timeout(postgres, database, monkeypatch):
    await attempts(database, 1)
    with monkeypatch.context() as patch, outage(postgres.freeze, postgres.thaw):
        patch.setattr("gateway.catalog.bounded_connection.SILENCE_SECONDS", 0.2)
        # Timeouts one after another would take minutes.
        errors = await asyncio.wait_for(attempts(database, 500), 60)
    assert {type(error) for error in errors} == {CatalogUnavailable}
    assert await attempts(database, 1) == [{}, None]


async def test_a_server_that_falls_silent_mid_write_leaves_nothing(postgres, database, monkeypatch):
    def interrupted(db):
        blobs.begin(db, blob, 0)
        with monkeypatch.context() as patch, outage(postgres.freeze, postgres.thaw):
            patch.setattr("gateway.catalog.bounded_connection.SILENCE_SECONDS", 0.2)
            blobs.abandon(db, [blob, new_id()])

    blob = new_id()
    with pytest.raises(CatalogUnavailable):
        await database.write(interrupted)
    await database.write(blobs.begin, blob, 0)


async def test_a_server_that_turned_read_only_is_unavailable(database):
    def on_a_standby(db):
        db.execute(text("SET TRANSACTION READ ONLY"))
        blobs.begin(db, new_id(), 0)

    with pytest.raises(CatalogUnavailable, match="read-only"):
        await database.write(on_a_standby)


@pytest.mark.parametrize("mid_batch", [False, True])
async def test_a_gateway_frozen_with_the_lock_is_cut_off(database, url, monkeypatch, mid_batch):
    """In the middle of a batch it is not idle, so no timeout of the server's would end it."""
    monkeypatch.setattr(locking, "LOCK_WAIT_SECONDS", 0.2)
    monkeypatch.setattr(locking, "STALLED_SECONDS", 0.3)
    frozen, theirs, ours = Database(url), new_id(), new_id()
    with pytest.raises(CatalogUnavailable), frozen.transaction() as db:
        blobs.begin(db, theirs, 0)
        if mid_batch:
            wire = db.connection.driver_connection.pgconn
            wire.enter_pipeline_mode()
            wire.send_query_params(b"SELECT 1", None)
            wire.send_flush_request()
            wire.flush()
        await database.write(blobs.begin, ours, 0)
    assert await frozen.read(blobs.owners, [theirs, ours]) == {ours: None}
    await frozen.close()
