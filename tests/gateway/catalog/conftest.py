import asyncio

import pytest

from gateway.catalog.database import Database
from tests.gateway.catalog.world import World
from tests.support.postgres import Postgres


@pytest.fixture(scope="session")
def postgres():
    with Postgres() as server:
        yield server


@pytest.fixture(scope="session", params=["sqlite", "postgresql"])
def new_url(request, tmp_path_factory):
    """Makes the URL of an empty database."""
    if request.param == "sqlite":
        return lambda: f"sqlite:///{tmp_path_factory.mktemp('catalog') / 'catalog.db'}"
    return request.getfixturevalue("postgres").new_database


@pytest.fixture(scope="session")
def _shared_database(new_url):
    database = Database(new_url())
    yield database
    asyncio.run(database.close())


@pytest.fixture
def db(_shared_database):
    """An empty catalog, inside a transaction that is rolled back."""
    with _shared_database.engine.connect() as connection:
        connection.exec_driver_sql("BEGIN")
        yield connection
        connection.exec_driver_sql("ROLLBACK")


@pytest.fixture
def world(db):
    return World(db)
