import json
from pathlib import Path

import pytest

from gateway.credentials import KeyPair
from lrcstore import Client, errors
from lrcstore.client.discovery import Target, discover
from lrcstore.local.address import Address
from tests.support.cluster import free_port

LOCAL = Target("https://127.0.0.1:1", KeyPair("local", "secret"), Path("/ca.pem"))
OTHER = "http://127.0.0.1:2"


@pytest.fixture(autouse=True)
def directory(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    directory = tmp_path / "lrcstore-data"
    Address(LOCAL.url, "/ca.pem").publish(directory)
    (directory / "keys.json").write_text(json.dumps(vars(LOCAL.keys)))
    return directory


def test_with_nothing_set_the_local_cluster_is_found():
    assert discover() == LOCAL
    assert discover(url=LOCAL.url + "/") == LOCAL


def test_arguments_beat_the_environment_which_beats_the_directory(monkeypatch, directory):
    monkeypatch.setenv("LRCSTORE_ACCESS_KEY", "a")
    monkeypatch.setenv("LRCSTORE_SECRET_KEY", "b")
    assert discover() == Target(LOCAL.url, KeyPair("a", "b"), LOCAL.tls_ca)
    monkeypatch.setenv("LRCSTORE_URL", OTHER)
    assert discover() == Target(OTHER, KeyPair("a", "b"), None)
    assert discover(access_key="c", secret_key="d").keys == KeyPair("c", "d")
    assert discover(dir=directory).url == LOCAL.url


@pytest.mark.parametrize(
    ("given", "reason"),
    [
        ({"url": OTHER}, "no keys for"),
        ({"access_key": "alone"}, "set both"),
        ({"dir": "elsewhere"}, "lrcstore up"),
        ({"url": "localhost:9400"}, "http://HOST:PORT"),
        ({"url": "http://localhost:port"}, "http://HOST:PORT"),
        ({"url": "http://localhost:99999"}, "http://HOST:PORT"),
        ({"url": "http://me:hunter2@localhost"}, "do not belong in the URL"),
    ],
)
def test_what_cannot_work_is_explained(given, reason):
    with pytest.raises(errors.ConfigurationError, match=reason) as caught:
        discover(**given)
    assert "hunter2" not in str(caught.value)


def test_missing_files_are_named(directory):
    with pytest.raises(errors.ConfigurationError, match=r"absent\.pem"):
        Client(tls_ca="absent.pem")
    (directory / "keys.json").unlink()
    with pytest.raises(errors.ConfigurationError, match=r"keys\.json.*LRCSTORE_ACCESS_KEY"):
        Client()


def test_a_gateway_that_is_not_there():
    url = f"http://127.0.0.1:{free_port()}"
    with Client(url, "a", "b") as client, pytest.raises(errors.Unreachable, match=url):
        client.status()
