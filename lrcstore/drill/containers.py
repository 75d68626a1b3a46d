"""The cluster of one compose project, reached through the Docker engine."""

import json
import os
import re
from collections.abc import Collection, Iterator, Mapping
from contextlib import closing, contextmanager
from pathlib import Path

import docker
from docker.errors import DockerException
from docker.models.containers import Container
from docker.types import Mount
from requests import RequestException

from gateway.credentials import KEYS_FILE, KeyPair
from gateway.settings import DEFAULT_PORT
from lrcstore.drill.errors import DrillError
from lrcstore.drill.faults import Fault

_PROJECT = "com.docker.compose.project"
_SERVICE = "com.docker.compose.service"
_NOT_ONE_OFF = "com.docker.compose.oneoff=False"
_ROLE = "lrcstore.role"
_DATA = "/data"
# One argument of a command may have 128 KiB at most.
_SPOTS_AT_ONCE = 500


class ContainerTestbed:
    """A node's id is the name of its service."""

    def __init__(self, engine: docker.DockerClient, project: str) -> None:
        self._engine = engine
        self._project = project
        self._nodes = {node.labels[_SERVICE]: node for node in self._running("node")}
        self._cut: dict[str, dict[str, list[str]]] = {}
        gateway = self._gateway()
        self.url = _published_url(gateway)
        self.keys = _root_keys(gateway)

    @property
    def nodes(self) -> Collection[str]:
        return self._nodes.keys()

    def take_down(self, node: str, fault: Fault) -> None:
        container = self._nodes[node]
        if fault is Fault.PAUSE:
            container.pause()
        elif fault is Fault.CUT:
            container.reload()
            for network, link in container.attrs["NetworkSettings"]["Networks"].items():
                self._engine.api.disconnect_container_from_network(container.short_id, network)
                self._cut.setdefault(node, {})[network] = link["Aliases"]
        else:
            container.kill()
            container.wait()

    def wipe(self, node: str) -> None:
        container = self._nodes[node]
        self._engine.containers.run(
            container.attrs["Image"],
            [_DATA, "-mindepth", "1", "-delete"],
            entrypoint="find",
            mounts=[Mount(_DATA, self._own_volume(container))],
            network_mode="none",
            remove=True,
        )

    def rot(self, node: str, spots: Mapping[str, int]) -> None:
        pairs = list(spots.items())
        for start in range(0, len(pairs), _SPOTS_AT_ONCE):
            some = json.dumps(dict(pairs[start : start + _SPOTS_AT_ONCE]))
            _execute(self._nodes[node], "python3", "-m", "lrcstore.drill.rot", _DATA, some)

    def restore(self, node: str) -> None:
        container = self._nodes[node]
        for network, aliases in self._cut.pop(node, {}).items():
            self._engine.api.connect_container_to_network(
                container.short_id, network, aliases=aliases
            )
        container.reload()
        if container.status == "paused":
            container.unpause()
        elif container.status != "running":
            container.start()

    def _running(self, role: str) -> list[Container]:
        labels = [f"{_PROJECT}={self._project}", f"{_ROLE}={role}", _NOT_ONE_OFF]
        found = self._engine.containers.list(filters={"label": labels, "status": "running"})
        return sorted(found, key=lambda container: container.labels[_SERVICE])

    def _gateway(self) -> Container:
        if gateways := self._running("gateway"):
            return gateways[0]
        others = self._engine.containers.list(filters={"label": [_PROJECT, f"{_ROLE}=gateway"]})
        names = " or ".join(sorted({container.labels[_PROJECT] for container in others}))
        raise DrillError(
            f"the compose project {self._project!r} has no lrcstore gateway running; "
            f"start it with `docker compose up -d`{names and f', or give --project {names}'}"
        )

    def _own_volume(self, container: Container) -> str:
        for mount in container.attrs["Mounts"]:
            if mount["Destination"] == _DATA and mount["Type"] == "volume":
                volume = self._engine.volumes.get(mount["Name"]).attrs
                # A volume with options may be a folder of the host or a share in disguise.
                if (volume["Labels"] or {}).get(_PROJECT) == self._project and not volume[
                    "Options"
                ]:
                    return str(mount["Name"])
        raise DrillError(
            f"{_DATA} of {container.name} is not a plain volume of the project "
            f"{self._project!r}, so it was not wiped; use --fault kill"
        )


@contextmanager
def compose_cluster(project: str | None) -> Iterator[ContainerTestbed]:
    try:
        with closing(docker.from_env()) as engine:
            yield ContainerTestbed(engine, project or default_project())
    except (DockerException, RequestException) as error:
        raise DrillError(f"Docker failed ({error}); see whether `docker ps` works") from error


def default_project() -> str:
    """The name that compose gives a project started in this directory."""
    name = os.environ.get("COMPOSE_PROJECT_NAME") or Path.cwd().name
    return re.sub(r"[^-_a-z0-9]", "", name.lower()).lstrip("-_")


def _published_url(gateway: Container) -> str:
    bindings = gateway.ports.get(f"{DEFAULT_PORT}/tcp")
    if not bindings:
        raise DrillError(f"{gateway.name} does not publish port {DEFAULT_PORT}; add it to `ports`")
    host = bindings[0]["HostIp"]
    host = {"0.0.0.0": "127.0.0.1", "::": "::1"}.get(host, host)
    return f"http://{f'[{host}]' if ':' in host else host}:{bindings[0]['HostPort']}"


def _root_keys(gateway: Container) -> KeyPair:
    given = dict(entry.partition("=")[::2] for entry in gateway.attrs["Config"]["Env"])
    if given.get("LRCSTORE_ACCESS_KEY"):
        return KeyPair(given["LRCSTORE_ACCESS_KEY"], given["LRCSTORE_SECRET_KEY"])
    return KeyPair(**json.loads(_execute(gateway, "cat", f"{_DATA}/{KEYS_FILE}")))


def _execute(container: Container, *command: str) -> str:
    status, output = container.exec_run(list(command))
    text = output.decode(errors="replace") if isinstance(output, bytes) else ""
    if status:
        last_line = text.strip().rpartition("\n")[2]
        raise DrillError(f"{command[0]} failed in {container.name}: {last_line}")
    return text
