"""A running node: its parts put together, and the loop that keeps it in the cluster."""

import asyncio
import logging
import secrets
import signal
import threading
import time
from collections.abc import Callable
from urllib.parse import urlsplit

from prometheus_client import start_http_server

from nodes import logs, metrics, process
from nodes.client import NodeClient
from nodes.config import NodeConfig
from nodes.directory import Directory
from nodes.errors import StartupError, Unreachable
from nodes.heartbeat import GatewayLink
from nodes.orders import RebuildOrder, RebuildResult
from nodes.protocol import Address
from nodes.rebuild import Rebuilder
from nodes.report import HEARTBEAT_SECONDS, NodeReport, check_name
from nodes.server import NodeServer
from nodes.service import NodeService
from nodes.store import ShardStore
from nodes.transport import SocketTransport
from storage.gf.heap import keep_freed_memory

log = logging.getLogger(__name__)

_PEER_TIMEOUT_SECONDS = 10
_FIRST_RETRY_SECONDS = 0.25
_QUIET_SECONDS = 10
_KEPT_MEMORY_BYTES = 32 * 1024 * 1024


def serve(config: NodeConfig) -> None:
    """Runs a node until SIGINT or SIGTERM. Raises StartupError when it cannot serve."""
    stop = threading.Event()
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda *_: stop.set())
    process.raise_descriptor_limit()
    keep_freed_memory(_KEPT_MEMORY_BYTES)
    node = _Node(config)
    logs.configure(node.report().name, config.log_level)
    node.start()
    node.beat_until(stop)


def _in_background(work: Callable[[], object]) -> None:
    threading.Thread(target=work, daemon=True).start()


class _Node:
    def __init__(self, config: NodeConfig) -> None:
        _validate(config)
        self._config = config
        self._boot = secrets.token_hex(8)
        self._tls = process.server_tls(config.tls_cert, config.tls_key)
        self._link = GatewayLink(config.gateways, config.token, config.tls_ca, self.report)
        self._listener = process.listen(config.host, config.port)
        self._directory = Directory(config.dir, config.name, config.rack)
        self._store = ShardStore(self._directory.shards, config.capacity)

    def start(self) -> None:
        config, disk = self._config, self._directory.identity.disk
        peers = NodeClient(SocketTransport(config.token, config.tls_ca), _PEER_TIMEOUT_SECONDS)
        rebuilder = Rebuilder(disk, self._store, peers, self._link)
        loop = asyncio.new_event_loop()

        def rebuild(order: RebuildOrder) -> RebuildResult:
            return asyncio.run_coroutine_threadsafe(rebuilder.rebuild(order), loop).result()

        service = NodeService(self._store, self.report, rebuild, self._directory.witness)
        server = NodeServer(service, config.token, disk, self._tls)
        _in_background(loop.run_forever)
        _in_background(self._store.measure)
        _in_background(lambda: server.serve(self._listener))
        if config.metrics_port is not None:
            try:
                start_http_server(config.metrics_port, config.host, metrics.registry)
            except OSError as error:
                raise StartupError(
                    f"cannot serve metrics on port {config.metrics_port}: {error.strerror}"
                ) from error

    def beat_until(self, stop: threading.Event) -> None:
        joined, complained, last_heard = False, False, time.monotonic()
        while not stop.is_set():
            if not self._directory.is_present():
                raise StartupError(f"{self._config.dir} has vanished; check its disk or mount")
            try:
                self._directory.join(self._link.beat())
            except Unreachable as error:
                if not complained and time.monotonic() - last_heard > _QUIET_SECONDS:
                    log.warning("%s; still trying", error)
                    complained = True
                stop.wait(HEARTBEAT_SECONDS if complained else _FIRST_RETRY_SECONDS)
                continue
            if not joined or complained:
                log.info("serving at %s", self._address())
            joined, complained, last_heard = True, False, time.monotonic()
            stop.wait(HEARTBEAT_SECONDS)

    def report(self) -> NodeReport:
        me, space = self._directory.identity, self._store.space()
        for kind, size in space._asdict().items():
            metrics.space.labels(kind).set(size)
        address = str(self._address())
        return NodeReport(
            me.name, me.rack, address, me.disk, me.cluster, self._boot, *space, me.generation
        )

    def _address(self) -> Address:
        host, port = self._listener.getsockname()[:2]
        if self._config.advertise:
            advertised = urlsplit(f"//{self._config.advertise}")
            host, port = advertised.hostname, advertised.port or port
        elif host in ("0.0.0.0", "::"):
            host = self._link.local_host or host
        return Address(host, port, self._tls is not None)


def _validate(config: NodeConfig) -> None:
    if not config.gateways:
        raise StartupError("a node needs a gateway to join; give one with --gateway")
    if not config.token:
        raise StartupError("a node needs the cluster token; the gateway keeps it in cluster-token")
    try:
        for what, name in (("node id", config.name), ("rack", config.rack)):
            if name is not None:
                check_name(what, name)
        advertised = urlsplit(f"//{config.advertise}")
        if not advertised.hostname or advertised.port == 0 or advertised.path:
            raise ValueError(f"--advertise takes HOST or HOST:PORT, not {config.advertise!r}")
    except ValueError as error:
        raise StartupError(str(error)) from error
