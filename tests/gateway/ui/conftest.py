import pytest

from tests.gateway.ui.visitor import Visitor


@pytest.fixture
def stranger(cluster):
    with Visitor(cluster) as visitor:
        yield visitor


@pytest.fixture
def operator(cluster):
    with Visitor(cluster) as visitor:
        yield visitor.sign_in(cluster.keys.access_key, cluster.keys.secret_key)


@pytest.fixture
def with_new_key(cluster, stranger):
    """Signs a visitor in with an added key that has these limits."""
    added = []

    def sign_in(**limits):
        key = cluster.call("POST", "/v1/keys", json=limits).json()
        added.append(key["access_key"])
        return stranger.sign_in(key["access_key"], key["secret_key"]), key["access_key"]

    yield sign_in
    for access_key in added:
        cluster.http.delete(f"/v1/keys/{access_key}")
