import pytest

from lrcstore import Client
from tests.support.command import Command


@pytest.fixture
def client(cluster):
    with Client(cluster.url, cluster.keys.access_key, cluster.keys.secret_key) as client:
        yield client


@pytest.fixture
def cli(cluster, tmp_path, monkeypatch):
    """The command, aimed at the shared cluster, in an empty working directory."""
    monkeypatch.chdir(tmp_path)
    return Command(
        LRCSTORE_URL=cluster.url,
        LRCSTORE_ACCESS_KEY=cluster.keys.access_key,
        LRCSTORE_SECRET_KEY=cluster.keys.secret_key,
    )
