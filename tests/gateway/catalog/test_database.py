import asyncio
import sqlite3
from contextlib import closing

import pytest
from sqlalchemy import delete, event, select, text, update
from sqlalchemy.exc import IntegrityError

from gateway.catalog import blobs, objects, schema
from gateway.catalog.database import Database
from gateway.errors import Conflict, NoSpace, NoSuchBucket
from tests.gateway.catalog.world import anything, new_id


@pytest.fixture(scope="module")
def url(new_url):
    return new_url()


@pytest.fixture
async def database(url):
    database = Database(url)
    await database.write(lambda db: db.execute(delete(schema.blobs)))
    yield database
    await database.close()


def begun(db):
    return set(db.scalars(select(schema.blobs.c.id)))


def begin_and_refuse(db, blob):
    blobs.begin(db, blob, 0)
    raise Conflict(blob)


def outcomes(*writes):
    return asyncio.gather(*writes, return_exceptions=True)


def count_commits(database):
    commits = []

    @event.listens_for(database.engine, "before_cursor_execute")
    def note(_connection, _cursor, statement, *_):
        commits.extend([statement] * (statement == "COMMIT"))

    return commits


async def test_a_failing_write_leaves_nothing_and_spoils_no_other(database):
    ids, commits = [new_id() for _ in range(30)], count_commits(database)
    results = await outcomes(
        *(database.write(blobs.begin, blob, 0) for blob in ids[:10]),
        database.write(begin_and_refuse, new_id()),
        *(database.write(blobs.begin, blob, 0) for blob in ids[10:]),
    )
    assert isinstance(results.pop(10), Conflict)
    assert results == [None] * 30
    assert await database.read(begun) == await database.lookup(begun) == set(ids)
    assert len(commits) == 2


async def test_brief_writes_fail_one_by_one_too(database):
    first, second = new_id(), new_id()
    results = await outcomes(
        database.write(blobs.begin, first, 0),
        database.write(blobs.begin, first, 0),
        database.write(objects.remove, "absent", "key", anything, 0),
        database.write(blobs.begin, second, 0),
    )
    assert list(map(type, results)) == [type(None), IntegrityError, NoSuchBucket, type(None)]
    assert await database.read(begun) == {first, second}


async def test_nobody_reads_half_a_write(database):
    def write_and_look(db):
        blobs.begin(db, new_id(), 0)
        with database.engine.connect() as other:
            return len(begun(db)), len(begun(other))

    assert await database.write(write_and_look) == (1, 0)


async def test_a_caller_that_gives_up_spoils_no_other(database):
    kept = new_id()
    impatient = asyncio.create_task(database.write(blobs.begin, new_id(), 0))
    patient = asyncio.create_task(database.write(blobs.begin, kept, 0))
    await asyncio.sleep(0)
    impatient.cancel()
    await patient
    assert kept in await database.read(begun)


async def test_writers_on_two_gateways_take_turns(database, url):
    def add_one(db):
        seen = db.scalar(select(schema.blobs.c.reclaim_at))
        db.execute(update(schema.blobs).values(reclaim_at=seen + 1))
        return seen

    async def count_with(gateway):
        return [await gateway.write(add_one) for _ in range(15)]

    other = Database(url)
    await database.write(blobs.begin, new_id(), 0)
    ours, theirs = await asyncio.gather(count_with(database), count_with(other))
    await other.close()
    assert sorted(ours + theirs) == list(range(30))


async def test_a_locked_sqlite_file_holds_up_writes_but_not_the_event_loop(tmp_path):
    database, blob = Database(f"sqlite:///{tmp_path / 'catalog.db'}"), new_id()
    with closing(sqlite3.connect(tmp_path / "catalog.db")) as shell:
        shell.execute("BEGIN IMMEDIATE")
        write = asyncio.create_task(database.write(blobs.begin, blob, 0))
        await asyncio.sleep(0.05)
        assert not write.done()
        assert await database.lookup(begun) == set()
    await write
    assert await database.lookup(begun) == {blob}
    await database.close()


async def test_a_full_disk_is_named(tmp_path):
    def overfill(db):
        db.execute(text("PRAGMA max_page_count = 1"))
        for _ in range(1000):
            blobs.begin(db, new_id(), 0)

    database = Database(f"sqlite:///{tmp_path / 'catalog.db'}")
    with pytest.raises(NoSpace, match="catalog is full"):
        await database.write(overfill)
    assert await database.read(begun) == set()
    await database.close()
