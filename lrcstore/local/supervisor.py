"""What `up` does: checks, starts and watches a local cluster that is meant to last."""

import signal
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace

import storage
from gateway.settings import GatewaySettings
from lrcstore import Client
from lrcstore.errors import Unavailable, Unreachable
from lrcstore.local import lock, roster
from lrcstore.local.address import Address
from lrcstore.local.cluster import LocalCluster
from nodes import process
from nodes.errors import StartupError

_READY_SECONDS = 120
_STARTING_POLL_SECONDS = 0.2
_RUNNING_POLL_SECONDS = 0.5


@contextmanager
def prepared(
    settings: GatewaySettings, nodes: int | None, racks: int | None
) -> Iterator[LocalCluster]:
    """A cluster ready to start, in a locked directory. What can be refused is refused first."""
    lock.refuse_if_held(settings.dir)
    racks_by_node = roster.plan(settings.dir, nodes, racks)
    settings = settings.model_copy(update={"code": _fitting_code(settings, len(racks_by_node))})
    _check_catalog(settings)
    process.server_tls(settings.tls_cert, settings.tls_key)
    # Otherwise our nodes would take their token to whoever holds the port.
    process.listen(settings.host, settings.port).close()

    with lock.held(settings.dir, "up"), ExitStack() as cleanup:
        cluster = LocalCluster(settings, len(racks_by_node))
        for name, rack in racks_by_node.items():
            cluster.configs[name] = replace(cluster.configs[name], rack=rack)
        roster.remember(settings.dir, racks_by_node)
        cleanup.callback(Address.withdraw, settings.dir)
        cleanup.callback(cluster.stop)
        Address.of(settings).publish(settings.dir)
        yield cluster


def _fitting_code(settings: GatewaySettings, nodes: int) -> str:
    if settings.code is None:
        return storage.default_code(nodes).spec
    code = storage.parse_code(settings.code)
    if code.n > nodes:
        raise StartupError(
            f"{code.spec} has {code.n} shards but there are {nodes} nodes; use --nodes {code.n}, "
            f"or pick a code from `lrcstore choose --nodes {nodes}`"
        )
    return code.spec


def _check_catalog(settings: GatewaySettings) -> None:
    catalog = settings.dir / "catalog.db"
    if settings.db is not None or (catalog.exists() and catalog.stat().st_size):
        return
    if any(node.cluster for node in roster.identities(settings.dir).values()):
        raise StartupError(
            f"the nodes belong to a cluster but {catalog} is missing; rebuild it with "
            f"`lrcstore recover --dir {settings.dir}`, or give --db if the catalog is elsewhere"
        )


class Supervisor:
    """Reports each node that stops, and leaves it down. Raises if the gateway stops."""

    def __init__(self, cluster: LocalCluster, warn: Callable[[str], None]) -> None:
        self._cluster = cluster
        self._warn = warn
        self._stopping = False
        self.living = set(cluster.configs)
        for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
            if number != signal.SIGHUP or signal.getsignal(number) != signal.SIG_IGN:  # nohup
                signal.signal(number, lambda *_: setattr(self, "_stopping", True))

    def start(self) -> bool:
        """Returns once every node has joined or died; False if we were told to stop first."""
        cluster, deadline = self._cluster, time.monotonic() + _READY_SECONDS
        keys, tls_ca = cluster.keys, cluster.settings.tls_ca
        with Client(cluster.url, keys.access_key, keys.secret_key, tls_ca=tls_ca) as client:
            cluster.launch()
            while not self._stopping:
                cluster.raise_if_hopeless()
                self._report_deaths()
                if (obstacle := self._obstacle(client)) is None:
                    self._warn_unless_writable(client)
                    return True
                if time.monotonic() > deadline:
                    raise StartupError(f"not ready in {_READY_SECONDS} s: {obstacle}")
                time.sleep(_STARTING_POLL_SECONDS)
        return False

    def watch(self) -> None:
        """Until SIGINT, SIGTERM or SIGHUP."""
        gateway = self._cluster.gateway
        while not self._stopping:
            if gateway is not None and not gateway.running:
                raise StartupError(f"the gateway stopped: {gateway.last_words()}")
            self._report_deaths()
            time.sleep(_RUNNING_POLL_SECONDS)

    def _obstacle(self, client: Client) -> str | None:
        try:
            joined = {node.id for node in client.status().nodes if node.state != "down"}
        except (Unreachable, Unavailable) as error:
            return str(error)
        if absent := sorted(self.living - joined):
            return f"{', '.join(absent)} did not join; see {self._cluster.dir / 'logs'}"
        return None

    def _warn_unless_writable(self, client: Client) -> None:
        """A cluster that is short of nodes keeps running, because it may still serve reads."""
        try:
            client.check_health()
        except Unavailable as error:
            self._warn(f"not healthy yet: {error}")

    def _report_deaths(self) -> None:
        for name in sorted(self.living):
            if not (node := self._cluster.nodes[name]).running:
                self.living.remove(name)
                self._warn(
                    f"{name} stopped and stays down until the next `up`: {node.last_words()}"
                )
                node.wait()
