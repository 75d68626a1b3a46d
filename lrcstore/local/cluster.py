"""Starts and stops a gateway and its nodes under one directory."""

import ssl
import time
from dataclasses import replace
from pathlib import Path
from typing import Any, Self

import httpx

from gateway import credentials
from gateway.settings import GatewaySettings
from lrcstore.local.address import Address
from lrcstore.local.child import Child
from lrcstore.local.roster import node_name, rack_name
from nodes.config import NodeConfig
from nodes.errors import StartupError

_READY_SECONDS = 120
_POLL_SECONDS = 0.1


class LocalCluster:
    """Nodes live in DIR/nodes/ID, pid files in DIR/run and logs in DIR/logs."""

    def __init__(self, settings: GatewaySettings, node_count: int, racks: int = 1) -> None:
        self.settings = settings.model_copy(update={"expected_nodes": node_count})
        self.dir = settings.dir.resolve()
        self.url = Address.of(settings).url
        for folder in ("nodes", "run", "logs"):
            (self.dir / folder).mkdir(parents=True, exist_ok=True)
        self.keys = credentials.root_keys(settings)
        self.token = credentials.cluster_token(settings)
        self.gateway: Child | None = None
        self.nodes: dict[str, Child] = {}
        self.configs: dict[str, NodeConfig] = {}
        self._racks = racks
        for _ in range(node_count):
            self.define_node()

    def __enter__(self) -> Self:
        try:
            self.start()
        except BaseException:
            self.stop()
            raise
        return self

    def __exit__(self, *_: object) -> None:
        self.stop()

    def start(self) -> None:
        """Returns once writes are accepted."""
        self.launch()
        self.wait_until_ready()

    def launch(self) -> None:
        self.start_gateway()
        for name in self.configs:
            self.start_node(name)

    def stop(self) -> None:
        # The gateway goes first, so that it never takes the nodes' stopping for a failure.
        for group in ([self.gateway] if self.gateway else [], list(self.nodes.values())):
            for child in group:
                child.ask_to_stop()
            for child in group:
                child.wait()

    def start_gateway(self) -> None:
        self.gateway = self._spawn("gateway", "gateway", self.settings.model_dump_json())

    def define_node(self, **options: Any) -> str:
        """Gives the next node its id and rack. `options` are fields of NodeConfig."""
        index, settings = len(self.configs), self.settings
        name = node_name(index)
        config = NodeConfig(
            dir=self.node_dir(name),
            gateways=[self.url],
            token=self.token,
            name=name,
            rack=rack_name(index % self._racks),
            tls_cert=settings.tls_cert,
            tls_key=settings.tls_key,
            tls_ca=settings.tls_ca,
            log_level=settings.log_level,
        )
        self.configs[name] = replace(config, **options)
        return name

    def start_node(self, name: str) -> None:
        if name in self.nodes:
            self.nodes[name].kill()
        self.nodes[name] = self._spawn("nodes", name, self.configs[name].to_json())

    def node_dir(self, name: str) -> Path:
        return self.dir / "nodes" / name

    def tls_context(self) -> ssl.SSLContext | bool:
        """What an httpx client of this cluster passes as `verify`."""
        if self.settings.tls_cert is None:
            return False
        return ssl.create_default_context(cafile=self.settings.tls_ca)

    def wait_until_ready(self) -> None:
        deadline, reason = time.monotonic() + _READY_SECONDS, "the gateway does not answer"
        with httpx.Client(verify=self.tls_context(), trust_env=False) as http:
            while time.monotonic() < deadline:
                self.raise_if_hopeless()
                try:
                    response = http.get(f"{self.url}/v1/health")
                    if response.is_success:
                        return
                    reason = response.json()["detail"]
                except (httpx.TransportError, ValueError, KeyError):
                    pass
                time.sleep(_POLL_SECONDS)
        raise StartupError(f"the cluster was not ready in {_READY_SECONDS} s: {reason}")

    def raise_if_hopeless(self) -> None:
        if self.gateway is not None and not self.gateway.running:
            raise StartupError(self.gateway.last_words())
        if self.nodes and not any(node.running for node in self.nodes.values()):
            name, node = next(iter(self.nodes.items()))
            raise StartupError(f"no node started; {name}: {node.last_words()}")

    def _spawn(self, module: str, name: str, settings: str) -> Child:
        pid_file, log_file = self.dir / "run" / f"{name}.pid", self.dir / "logs" / f"{name}.log"
        return Child(module, settings, pid_file, log_file)
