"""`up` as a real process. A cluster is dear to start, so each test takes one a long way."""

import json
import os
import shutil
import signal
import socket
import subprocess

import pytest

from tests.support.cluster import free_port, wait_for
from tests.support.command import COMMAND, Command, running

cli = Command()


@pytest.fixture
def data(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return tmp_path / "lrcstore-data"


def pids(data):
    return {file.stem: int(file.read_text()) for file in data.glob("run/*.pid")}


def is_alive(pid):
    try:
        os.kill(pid, 0)
    except ProcessLookupError:
        return False
    return True


def nodes():
    return {node["id"]: node for node in json.loads(cli.run("status", "--json").stdout)["nodes"]}


def kill(data, name):
    os.kill(pids(data)[name], signal.SIGKILL)
    wait_for(lambda: nodes()[name]["state"] == "down")


def test_what_cannot_work_is_refused_before_anything_is_made(data):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = ("--port", taken.getsockname()[1])
        assert "is in use; choose another with --port" in cli.error("up", *port)
        assert "is in use" in cli.error("gateway", *port)
        assert "use --nodes 14" in cli.error("up", *port, "--nodes", 6, "--code", "rs:n=14,k=10")
        assert "nonsense" in cli.error("up", *port, "--code", "nonsense")
        assert "absent.pem" in cli.error("up", *port, "--tls-cert", "absent.pem")
        detached = subprocess.run([*COMMAND, "up", "-d", *map(str, port)], capture_output=True)
    assert (detached.returncode, detached.stderr.count(b"\n")) == (1, 1)
    assert not data.exists()


def test_a_cluster_lives_through_kills_a_restart_and_a_drain(data, tmp_path):
    port = ("--port", free_port())
    shape = ("--nodes", 3, "--racks", 3, "--code", "replica:n=2", "--repair-after", "1h")
    with running(tmp_path / "log", "up", *port, *shape) as up:
        up.wait_for_output("Ctrl-C stops it")
        assert json.loads((data / "keys.json").read_text())["secret_key"] not in up.output
        if shutil.which("curl"):
            (curl,) = (line for line in up.output.splitlines() if "curl " in line)
            answer = subprocess.run(curl, shell=True, capture_output=True, check=True).stdout
            assert len(json.loads(answer)["nodes"]) == 3

        children = pids(data)
        assert f"(pid {up.pid})" in cli.error("up", "--port", free_port(), "--nodes", 5)
        assert "lrcstore down" in cli.error("recover")
        assert pids(data) == children

        cli.ok("put", "-", "notes/key", input=b"kept")
        assert "healthy" in cli.ok("status")
        first, second = (
            each["node"] for each in cli.json("stat", "notes/key")["stripes"][0]["shards"]
        )
        kill(data, first)
        up.wait_for_output(f"{first} stopped and stays down until the next `up`: killed by SIGKILL")
        assert cli.json("status", status=3)["health"] == "at-risk"
        assert f"{first}(down)" in cli.ok("stat", "notes/key")
        kill(data, second)
        assert cli.json("status", status=4)["lost_objects"] == 1
        assert second in cli.error("get", "notes/key", "-")

        up.send_signal(signal.SIGINT)
        assert up.wait(120) == 0
    assert not pids(data)
    assert not any(map(is_alive, children.values()))

    shutil.rmtree(data / "nodes" / first)
    try:
        again = [*COMMAND, "up", "--detach", "--code", "replica:n=2", *map(str, port)]
        assert b"3 nodes in 3 racks" in subprocess.run(again, capture_output=True).stdout
        assert [node["rack"] for node in nodes().values()] == ["rack-1", "rack-2", "rack-3"]
        children = pids(data)
        cli.ok("drain", first, "--no-wait")
        cli.ok("drain", first, "--cancel")
        assert nodes()[first]["state"] == "up"
        assert "can be switched off" in cli.ok("drain", second)
        os.kill(children[second], signal.SIGKILL)
        wait_for(lambda: second not in nodes())
        assert cli.ok("get", "notes/key", "-") == "kept"
    finally:
        stopped = cli.ok("down")
    assert "Stopped" in stopped
    assert not any(map(is_alive, children.values()))


@pytest.mark.faults
def test_a_dead_gateway_stops_up_and_a_lost_catalog_is_recovered(data, tmp_path):
    port = ("--port", free_port())
    with running(tmp_path / "log", "up", *port, "--nodes", 2) as up:
        up.wait_for_output("Ctrl-C stops it")
        cli.ok("put", "-", "notes/key", input=b"kept")
        children = pids(data)
        os.kill(children["gateway"], signal.SIGKILL)
        assert up.wait(120) == 1
    assert up.output.splitlines()[-1] == "error: the gateway stopped: killed by SIGKILL"
    assert not any(map(is_alive, children.values()))

    for file in data.glob("catalog.db*"):
        file.unlink()
    assert "lrcstore recover --dir" in cli.error("up", *port)
    assert "1 object (4 B) and 1 bucket" in cli.ok("recover", "--dir", data)

    identity = data / "nodes/node-02/node.json"
    identity.write_text(json.dumps(json.loads(identity.read_text()) | {"cluster": "another"}))
    with running(tmp_path / "log", "up", *port) as up:
        up.wait_for_output("Ctrl-C stops it")
        assert "belongs to another cluster" in up.output
        assert "1 of 2 nodes" in up.output
        assert cli.ok("get", "notes/key", "-") == "kept"
    assert up.returncode == 0
