"""A throwaway cluster of processes on this machine."""

import math
import random
import shutil
import signal
import socket
import tempfile
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from gateway.settings import GatewaySettings
from lrcstore.drill.errors import DrillError
from lrcstore.drill.faults import Fault
from lrcstore.drill.rot import flip_bits
from lrcstore.local.cluster import LocalCluster
from storage import Code, default_code

_MAX_NODES = 64
_MIN_NODES = 3
_USUAL_NODES = 16
# Nodes and clients draw their ports from above this range, so none of them takes ours.
_PORTS = range(10_000, 30_000)
# Repair begins only when the drill asks for it, so reads are checked while truly degraded.
_NEVER_SECONDS = 10**6


class ProcessTestbed:
    def __init__(self, cluster: LocalCluster) -> None:
        self._cluster = cluster
        self.url = cluster.url
        self.keys = cluster.keys

    @property
    def nodes(self) -> Collection[str]:
        return self._cluster.nodes.keys()

    def take_down(self, node: str, fault: Fault) -> None:
        if fault is Fault.PAUSE:
            self._cluster.nodes[node].send(signal.SIGSTOP)
        else:
            self._cluster.nodes[node].kill()

    def wipe(self, node: str) -> None:
        shutil.rmtree(self._cluster.node_dir(node))

    def rot(self, node: str, spots: Mapping[str, int]) -> None:
        flip_bits(self._cluster.node_dir(node), spots)

    def restore(self, node: str) -> None:
        if self._cluster.nodes[node].running:
            self._cluster.nodes[node].send(signal.SIGCONT)
        else:
            self._cluster.start_node(node)


@contextmanager
def throwaway_cluster(
    wanted: Sequence[Code | None], fault: Fault, kill: int
) -> Iterator[ProcessTestbed]:
    """None stands for the code that a cluster of the usual size has by default."""
    if fault is Fault.CUT:
        raise DrillError("only a container can be cut off the network; add --docker")
    codes = [code or default_code(_USUAL_NODES) for code in wanted]
    node_count, racks = cluster_shape(codes, fault, kill)
    with tempfile.TemporaryDirectory(prefix="lrcstore-drill-") as directory:
        # Every field is given, or LRCSTORE_DB and its like would tie us to a real cluster.
        values: dict[str, Any] = GatewaySettings.model_construct().model_dump()
        values |= {"dir": Path(directory), "port": _free_port(), "repair_after": _NEVER_SECONDS}
        with LocalCluster(GatewaySettings(**values), node_count, racks) as cluster:
            yield ProcessTestbed(cluster)


def cluster_shape(codes: Sequence[Code], fault: Fault, kill: int) -> tuple[int, int]:
    """The fewest nodes and racks on which every code can survive the fault and be repaired."""
    widest = max(_MIN_NODES, *(code.n for code in codes))
    if fault is Fault.RACK:
        racks = max(math.ceil(code.n / max(code.tolerance, 1)) for code in codes)
        node_count = racks * math.ceil(widest / racks)
    else:
        node_count, racks = widest + (kill if fault.needs_spares else 0), 1
    if node_count > _MAX_NODES:
        raise DrillError(
            f"this drill needs {node_count} nodes and starts {_MAX_NODES} at most; "
            "pick a shorter code or a smaller --kill"
        )
    return node_count, racks


def _free_port() -> int:
    for port in random.SystemRandom().sample(_PORTS, 100):
        with suppress(OSError), socket.create_server(("127.0.0.1", port)):
            return port
    raise DrillError("found no free port on 127.0.0.1")
