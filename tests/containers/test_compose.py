"""The compose cluster as a user meets it. It holds an object of theirs throughout."""

import json
import os
import signal
from contextlib import contextmanager

import pytest

from lrcstore.drill.containers import compose_cluster
from tests.containers.images import run
from tests.containers.project import Project, is_whole
from tests.support.cluster import MIB, seeded_bytes, wait_for

# The first test also builds the image.
pytestmark = [pytest.mark.docker, pytest.mark.timeout(1800)]

THEIRS = seeded_bytes(MIB + 5, "theirs")
NODES = [f"node-{number:02}" for number in range(1, 17)]


@pytest.fixture(scope="module")
def project(compose, image, tmp_path_factory):
    file = tmp_path_factory.mktemp("theirs") / "file"
    file.write_bytes(THEIRS)
    with Project(compose, LRCSTORE_IMAGE=image) as project:
        project.curl("buckets/theirs", "-X", "PUT")
        project.curl("objects/theirs/file", "-T", file)
        yield project


def assert_intact(project):
    with project.client() as client:
        assert is_whole(client.status())
        assert [bucket.name for bucket in client.buckets()] == ["theirs"]
        assert client.get("theirs", "file") == THEIRS


def start_times(project):
    return {name: found["State"]["StartedAt"] for name, found in project.containers().items()}


@contextmanager
def terminal_typing(text):
    keyboard, terminal = os.openpty()
    os.write(keyboard, text)
    try:
        yield terminal
    finally:
        os.close(keyboard)
        os.close(terminal)


def test_sixteen_nodes_in_four_racks_each_have_a_volume_and_pass_their_checks(project):
    project.wait_until_healthy(*NODES)
    racks = [node["rack"] for node in json.loads(project.curl("cluster"))["nodes"]]
    assert sorted(racks) == sorted(["rack-1", "rack-2", "rack-3", "rack-4"] * 4)
    mounts = [mount for found in project.containers().values() for mount in found["Mounts"]]
    assert len({mount["Name"] for mount in mounts if mount["Destination"] == "/data"}) == 17
    assert_intact(project)


def test_only_the_gateway_is_published_and_only_on_loopback(project):
    published = [
        (name, binding["HostIp"])
        for name, found in project.containers().items()
        for bindings in found["NetworkSettings"]["Ports"].values()
        for binding in bindings or []
    ]
    assert published == [("gateway", "127.0.0.1")]


def test_nothing_runs_as_root_and_nodes_see_only_the_token(project):
    for service in ("gateway", "node-01"):
        assert project.execute(service, "id", "-u").stdout == "9400\n"
    assert project.execute("node-01", "ls", "-A", "/secrets").stdout == "cluster-token\n"
    assert "keys.json" not in project.execute("node-01", "ls", "/data").stdout
    assert "Read-only" in project.execute("node-01", "touch", "/secrets/x", check=False).stderr


def test_the_command_inside_the_gateway_finds_its_cluster(project):
    assert "file" in project.execute("gateway", "lrcstore", "ls", "theirs").stdout


def test_a_cluster_in_use_is_not_harmed_without_consent_or_beyond_what_it_survives(
    project, payload
):
    before = start_times(project)
    unasked = project.drill("--file", payload)
    with terminal_typing(b"n\n") as terminal:
        declined = project.drill("--file", payload, stdin=terminal)
    fatal = project.drill("--file", payload, "--fault", "rack", "--kill", 2, "--yes")

    assert [each.returncode for each in (unasked, declined, fatal)] == [1, 1, 1]
    assert "--yes confirms it" in unasked.stderr
    assert "1 object" in declined.stderr
    assert "not every stripe survives" in fatal.stderr
    assert start_times(project) == before
    assert_intact(project)


def test_ctrl_c_restores_a_frozen_node(project, payload):
    def frozen():
        return [name for name, found in project.containers().items() if found["State"]["Paused"]]

    with (
        terminal_typing(b"y\n") as terminal,
        project.start_drill("--file", payload, "--fault", "pause", stdin=terminal) as drill,
    ):
        wait_for(lambda: frozen() or drill.poll() is not None)
        drill.send_signal(signal.SIGINT)
        _, stderr = drill.communicate()
    assert drill.returncode == 130, stderr
    assert not frozen()
    assert_intact(project)


@pytest.mark.parametrize(
    ("fault", "victims", "restarts"),
    [
        # Those that leave blank nodes come last, as the rebalancer then moves shards about.
        ("rot", 1, False),
        ("kill", 1, True),
        ("pause", 1, False),
        ("cut", 1, False),
        ("wipe", 1, True),
        ("rack", 4, True),
    ],
)
def test_the_drill_passes(project, payload, fault, victims, restarts):
    before = start_times(project)
    done = project.drill("--file", payload, "--fault", fault, "--yes", "--json")

    assert done.returncode == 0, done.stdout + done.stderr
    (result,) = json.loads(done.stdout)["runs"]
    assert len(result["killed"]) == victims
    assert result["bytes_verified"] >= 2 * payload.stat().st_size
    assert result["repair_bytes_read"] > result["repair_bytes_written"] > 0
    restarted = [name for name, time in start_times(project).items() if time != before[name]]
    assert sorted(restarted) == (result["killed"] if restarts else [])
    assert_intact(project)


@pytest.mark.parametrize(("suffix", "role"), [("-other", "node"), ("", "unrelated")])
def test_a_container_of_another_project_or_kind_is_never_a_victim(project, image, suffix, role):
    labels = {"project": project.name + suffix, "service": "node-17", "oneoff": "False"}
    options = [f"--label=com.docker.compose.{name}={value}" for name, value in labels.items()]
    options += [f"--label=lrcstore.role={role}", "--network=none", "--entrypoint=sleep"]
    lookalike = run("docker", "run", "--detach", *options, image, "600").stdout.strip()
    try:
        with compose_cluster(project.name) as testbed:
            assert list(testbed.nodes) == NODES
    finally:
        run("docker", "rm", "--force", lookalike)


def test_an_unknown_project_is_refused_with_the_ones_that_run(project):
    refused = project.drill("--project", f"{project.name}-not")
    assert refused.returncode == 1
    assert project.name in refused.stderr.partition("give --project")[2]


def test_the_data_and_the_keys_outlast_down_and_up(project):
    keys = project.keys
    project.down()
    project.up()
    assert project.keys == keys
    assert_intact(project)
