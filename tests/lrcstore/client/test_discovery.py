import json
import subprocess
import sys
from pathlib import Path

import pytest

from gateway import credentials
from gateway.settings import GatewaySettings
from lrcstore import Client, errors
from lrcstore.client.discovery import Target, discover
from lrcstore.client.local_files import Keys
from lrcstore.local.address import Address
from tests.support.cluster import free_port

LOCAL = Target("https://127.0.0.1:1", Keys("local", "secret"), Path("/ca.pem"))
OTHER = "http://127.0.0.1:2"


@pytest.fixture(autouse=True)
def directory(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    directory = tmp_path / GatewaySettings().dir
    Address(LOCAL.url, "/ca.pem").publish(directory)
    (directory / credentials.KEYS_FILE).write_text(json.dumps(vars(LOCAL.keys)))
    return directory


def test_with_nothing_set_the_local_cluster_is_found():
    assert discover() == LOCAL
    assert discover(url=LOCAL.url + "/") == LOCAL


def test_arguments_beat_the_environment_which_beats_the_directory(monkeypatch, directory):
    monkeypatch.setenv("LRCSTORE_ACCESS_KEY", "a")
    monkeypatch.setenv("LRCSTORE_SECRET_KEY", "b")
    assert discover() == Target(LOCAL.url, Keys("a", "b"), LOCAL.tls_ca)
    monkeypatch.setenv("LRCSTORE_URL", OTHER)
    assert discover() == Target(OTHER, Keys("a", "b"), None)
    assert discover(access_key="c", secret_key="d").keys == Keys("c", "d")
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


@pytest.mark.parametrize(("content", "reason"), [("{", "not valid JSON"), ("[]", "needs the")])
def test_damaged_keys_are_explained(directory, content, reason):
    (directory / "keys.json").write_text(content)
    with pytest.raises(errors.ConfigurationError, match=reason):
        discover()


def test_a_users_modules_may_have_the_names_of_our_other_packages(tmp_path, directory):
    for name in ("gateway", "nodes", "storage"):
        (tmp_path / f"{name}.py").write_text("raise SystemExit('the client imported me')")
    Address(OTHER, None).publish(directory)
    (tmp_path / "app.py").write_text("import lrcstore; lrcstore.Client().close()")
    subprocess.run([sys.executable, "app.py"], check=True)


def test_a_gateway_that_is_not_there():
    url = f"http://127.0.0.1:{free_port()}"
    with Client(url, "a", "b") as client, pytest.raises(errors.Unreachable, match=url):
        client.status()
