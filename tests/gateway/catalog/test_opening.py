import traceback
from concurrent.futures import ThreadPoolExecutor

import pytest
from alembic.autogenerate import compare_metadata
from alembic.migration import MigrationContext
from sqlalchemy import inspect, text

from gateway.catalog import nodes, schema
from gateway.catalog.database import Database
from gateway.catalog.engine import open_engine
from nodes.errors import StartupError


def describe(db):
    """What Alembic's comparison leaves out: keys, index conditions and table options."""
    found = inspect(db)
    return {
        name: (
            found.get_pk_constraint(name),
            found.get_table_options(name),
            sorted(
                (index["name"], *map(str, index.get("dialect_options", {}).values()))
                for index in found.get_indexes(name)
            ),
        )
        for name in schema.metadata.tables
    }


def test_the_migrations_build_the_schema(db, new_url):
    assert compare_metadata(MigrationContext.configure(db), schema.metadata) == []
    engine = open_engine(new_url())
    with engine.connect() as direct:
        schema.metadata.create_all(direct, checkfirst=False)
        assert describe(db) == describe(direct)
    engine.dispose()


async def test_gateways_that_start_together_found_one_cluster(new_url):
    with ThreadPoolExecutor(4) as pool:
        databases = list(pool.map(Database, [new_url()] * 4))
    assert len({await database.write(nodes.cluster_id) for database in databases}) == 1
    for database in databases:
        await database.close()


async def test_a_newer_schema_is_refused(new_url):
    url = new_url()
    database = Database(url)
    await database.write(
        lambda db: db.execute(text("UPDATE alembic_version SET version_num = 'x'"))
    )
    await database.close()
    with pytest.raises(StartupError, match=r"newer lrcstore .* upgrade this gateway"):
        Database(url)


def test_a_file_that_is_no_catalog_is_left_alone(tmp_path):
    path = tmp_path / "catalog.db"
    path.write_bytes(b"my notes\n" * 1000)
    with pytest.raises(StartupError, match="not a database"):
        Database(f"sqlite:///{path}")
    assert path.read_bytes() == b"my notes\n" * 1000


@pytest.mark.parametrize(
    ("url", "cause"),
    [
        ("postgresql://lrcstore:{secret}@127.0.0.1:{port}/postgres", "authentication failed"),
        ("postgresql://lrcstore@127.0.0.1:{port}/postgres?password={secret}", "authentication"),
        ("postgresql://lrcstore:{secret}@127.0.0.1:{port}/postgres?colour=red", "colour"),
        ("postgresql://lrcstore:a@{secret}@127.0.0.1:{port}/postgres", "%40"),
        ("postgresql://lrcstore:{secret}/postgres", "not a URL"),
        ("host=127.0.0.1 password={secret}", "not a URL"),
        ("mysql://lrcstore:{secret}@127.0.0.1:{port}/postgres", "postgresql://"),
        ("sqlite://", "sqlite:///FILE"),
    ],
)
def test_a_bad_url_is_explained_without_its_password(postgres, url, cause):
    secret = "hunter" + "2"
    with pytest.raises(StartupError, match=cause) as refusal:
        Database(url.format(secret=secret, port=postgres.port))
    assert secret not in "".join(traceback.format_exception(refusal.value))


async def test_commits_are_synchronous_whatever_the_server_prefers(postgres):
    url = postgres.new_database()
    postgres.execute(f"ALTER DATABASE {url.rpartition('/')[2]} SET synchronous_commit = off")
    database = Database(url)
    assert await database.write(lambda db: db.scalar(text("SHOW synchronous_commit"))) == "on"
    await database.close()
