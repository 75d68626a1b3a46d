"""A compose project of the tests' own, made from the files that users run."""

import json
import os
import secrets
import shlex
import shutil
import signal
import subprocess

import pytest

from lrcstore import Client
from tests.containers.images import ROOT, run
from tests.support.cluster import free_port, wait_for
from tests.support.command import COMMAND


def _works(*command):
    return shutil.which(command[0]) and run(*command, check=False).returncode == 0


def find_compose():
    """The compose command: TEST_COMPOSE, else version 2, else version 1."""
    if not _works("docker", "info"):
        pytest.skip("no Docker engine answers")
    if "TEST_COMPOSE" in os.environ:
        return shlex.split(os.environ["TEST_COMPOSE"])
    for command in (["docker", "compose"], ["docker-compose"]):
        if _works(*command, "version"):
            return command
    pytest.skip("neither `docker compose` nor docker-compose is installed")


class Project:
    def __init__(self, compose, files=("docker-compose.yml",), **variables):
        self.name = f"lrcstore-test-{secrets.token_hex(4)}"
        self._label = f"label=com.docker.compose.project={self.name}"
        self.port = free_port()
        self._compose = [*compose, "-p", self.name, *(f"--file={file}" for file in files)]
        self._variables = {"LRCSTORE_PORT": str(self.port), "COMPOSE_HTTP_TIMEOUT": "600"}
        # Set, though empty, so that a .env file in the checkout has no say.
        self._variables |= {f"LRCSTORE_{name}": "" for name in ("ACCESS_KEY", "SECRET_KEY", "CODE")}
        self._variables |= variables

    def __enter__(self):
        try:
            self.up()
        except BaseException:
            self.__exit__()
            raise
        return self

    def __exit__(self, *_):
        self.down("--timeout", "0")
        volumes = run("docker", "volume", "ls", "--quiet", "--filter", self._label).stdout.split()
        if volumes:
            run("docker", "volume", "rm", *volumes)

    def compose(self, *arguments):
        return self._run(*arguments).stdout

    def down(self, *options):
        done = self._run("down", *options, check=False)
        # Older engines can miscount a network's endpoints, and then keep the empty network.
        assert done.returncode == 0 or "has active endpoints" in done.stderr, done.stderr
        assert not run("docker", "ps", "--all", "--quiet", "--filter", self._label).stdout

    def _run(self, *arguments, check=True):
        environment = os.environ | self._variables
        return run(*self._compose, *arguments, cwd=ROOT, env=environment, check=check)

    def up(self):
        self.compose("up", "-d")
        self.wait_until_healthy("gateway")
        self.keys = json.loads(self.execute("gateway", "cat", "/data/keys.json").stdout)
        with self.client() as client:
            wait_for(lambda: is_whole(client.status()), 300)

    def wait_until_healthy(self, *services):
        """By their own health checks."""

        def healthy():
            states = {name: found["State"] for name, found in self.containers().items()}
            return all(states[name]["Health"]["Status"] == "healthy" for name in services)

        wait_for(healthy, 300)

    def containers(self):
        """What `docker inspect` says, by service."""
        ids = run("docker", "ps", "--all", "--quiet", "--filter", self._label).stdout.split()
        found = json.loads(run("docker", "inspect", *ids).stdout)
        return {each["Config"]["Labels"]["com.docker.compose.service"]: each for each in found}

    def execute(self, service, *command, check=True):
        return run("docker", "exec", self.containers()[service]["Id"], *command, check=check)

    def client(self, port=None):
        return Client(f"http://127.0.0.1:{port or self.port}", **self.keys)

    def curl(self, path, *options):
        user = "{access_key}:{secret_key}".format(**self.keys)
        url = f"http://127.0.0.1:{self.port}/v1/{path}"
        return run("curl", "-fsS", "--noproxy", "*", "-u", user, *options, url).stdout

    def start_drill(self, *arguments, stdin=subprocess.DEVNULL):
        command = [*COMMAND, "drill", "--docker", "--project", self.name]
        return subprocess.Popen(
            [*command, *map(str, arguments)],
            stdin=stdin,
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            text=True,
            # A test run in a shell's background would hand down its deafness to Ctrl-C.
            preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
        )

    def drill(self, *arguments, **options):
        with self.start_drill(*arguments, **options) as drill:
            stdout, stderr = drill.communicate()
        return subprocess.CompletedProcess(drill.args, drill.returncode, stdout, stderr)


def is_whole(status):
    return status.health == "healthy" and [node.state for node in status.nodes] == ["up"] * 16
