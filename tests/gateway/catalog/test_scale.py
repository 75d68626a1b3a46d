"""No routine query reads a whole table. Work is counted, never timed."""

import asyncio
from contextlib import contextmanager
from types import SimpleNamespace

import pytest
from sqlalchemy import text

from benchmarks import synthetic_catalog as synthetic
from benchmarks.synthetic_catalog import BUCKET, key_of
from gateway.catalog import blobs, copies, damage, listing, nodes, objects, stripes, trash
from gateway.catalog.database import Database
from gateway.stripe import BEFORE_ALL_STRIPES, Copy
from tests.gateway.catalog.world import NOW, anything, report

OBJECTS = 2000
_ROWS_READ = text("""
    SELECT sum(pg_stat_get_xact_tuples_returned(oid)) FROM pg_class
    WHERE relnamespace = current_schema()::regnamespace
""")


@pytest.fixture(scope="module")
def large(new_url):
    """Half of the objects are degraded, and the trash is full of files that are not due."""
    database = Database(new_url())
    with database.transaction() as db:
        # Statistics that say "empty" are what tempts a planner most.
        db.execute(text("ANALYZE"))
    *others, dead = synthetic.load(database, OBJECTS)
    with database.transaction() as db:
        nodes.mark_down(db, nodes.load_all(db)[dead], NOW)
        damaged = stripes.page_on_node(db, BEFORE_ALL_STRIPES, OBJECTS, dead)
        damage.assess(db, damaged)
        trash.add(db, [Copy(others[0], stripe.name(0, 1)) for stripe in damaged], NOW + 99)
    stripe = damaged[len(damaged) // 2]
    spare = min(set(others) - set(stripe.holders().values()))
    yield SimpleNamespace(database=database, nodes=others, dead=dead, stripe=stripe, spare=spare)
    asyncio.run(database.close())


@contextmanager
def rolled_back(database):
    with database.engine.connect() as db:
        db.exec_driver_sql("BEGIN")
        yield db
        db.exec_driver_sql("ROLLBACK")


def work_of(db, query):
    """Rows read on PostgreSQL. SQLite counts instructions, of which a row takes three or more."""
    if db.dialect.name == "postgresql":
        before = db.scalar(_ROWS_READ)
        query()
        return db.scalar(_ROWS_READ) - before
    steps, driver = [], db.connection.dbapi_connection
    driver.set_progress_handler(lambda: steps.append(1), 1)
    query()
    driver.set_progress_handler(None, 1)
    return len(steps) / 3


def repair(db, at):
    new = [Copy(at.spare, at.stripe.name(0, 2))]
    copies.announce(db, new, NOW)
    assert copies.adopt(db, at.stripe, new, NOW, NOW)


def delete_and_reclaim(db, at):
    assert objects.remove(db, BUCKET, key_of(1000), anything, NOW)
    assert blobs.reclaim(db, NOW, ())


QUERIES = {
    "lookup": lambda db, at: objects.require(db, BUCKET, key_of(1000)),
    "stripe": lambda db, at: stripes.find(db, at.stripe.key),
    "keys": lambda db, at: listing.page(db, BUCKET, "photos/", "", "photos/500", 5),
    "one large folder": lambda db, at: listing.page(db, BUCKET, "", "/", "", 5),
    "stripes": lambda db, at: stripes.page(db, at.stripe.key, 2),
    "stripes of a node": lambda db, at: stripes.page_on_node(db, at.stripe.key, 2, at.dead),
    "stripes of an empty node": lambda db, at: stripes.page_on_node(db, BEFORE_ALL_STRIPES, 2, 999),
    "damaged stripes": lambda db, at: stripes.page_damaged(db, at.stripe.key, 2),
    "exposed stripes": lambda db, at: stripes.page_exposed(db, BEFORE_ALL_STRIPES, 2),
    "any exposed": lambda db, at: stripes.any_exposed(db),
    "any lost": lambda db, at: damage.any_lost(db, [at.stripe.blob]),
    "summary": lambda db, at: damage.summary(db),
    "weakest objects": lambda db, at: damage.weakest_objects(db, 5),
    "repairs due": lambda db, at: damage.due(db, NOW, NOW, 5),
    "no repairs due": lambda db, at: damage.due(db, NOW, NOW - 1, 5),
    "postpone": lambda db, at: damage.postpone(db, at.stripe.key, NOW),
    "blobs due": lambda db, at: blobs.any_due(db, NOW),
    "trash due": lambda db, at: trash.due(db, at.nodes[:3], NOW, 5),
    "join": lambda db, at: nodes.register(db, report(99), NOW),
    "forget nodes": lambda db, at: nodes.forget_retired(db, NOW),
    "repair": repair,
    "delete and reclaim": delete_and_reclaim,
}


@pytest.mark.parametrize("name", QUERIES)
def test_no_query_reads_a_whole_table(large, name):
    with rolled_back(large.database) as db:
        assert work_of(db, lambda: QUERIES[name](db, large)) < OBJECTS / 2


def test_a_scan_of_the_smallest_large_table_would_be_noticed(large):
    with rolled_back(large.database) as db:
        scan = text("SELECT sum(missing_bytes) FROM damage")
        assert work_of(db, lambda: db.scalar(scan)) >= OBJECTS / 2
