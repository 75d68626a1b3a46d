"""Waiting on a cluster for as long as it gets somewhere."""

import time
from collections.abc import Callable, Collection

from lrcstore.client.api import Client
from lrcstore.drill.errors import Stalled
from lrcstore.errors import Unavailable, Unreachable
from lrcstore.models import ClusterStatus

_POLL_SECONDS = 0.1

Condition = Callable[[ClusterStatus], object]


class Watch:
    def __init__(self, client: Client, patience: float, show: Callable[[str], None]) -> None:
        self._client = client
        self._patience = patience
        self._show = show

    def until(self, goal: str, reached: Condition) -> ClusterStatus:
        """Raises Stalled once nothing has moved for `patience` seconds."""
        seen: object = None
        deadline = time.monotonic() + self._patience
        while True:
            try:
                status = self._client.status()
                if reached(status):
                    return status
                state = _describe(status)
                if seen != (seen := _signs_of_life(status)):
                    deadline = time.monotonic() + self._patience
            except (Unavailable, Unreachable) as error:
                state = str(error)
            if time.monotonic() > deadline:
                raise Stalled(f"waited {self._patience:g} s in vain for {goal} ({state})")
            self._show(f"Waiting for {goal} ({state})")
            time.sleep(_POLL_SECONDS)


def present(status: ClusterStatus, nodes: Collection[str]) -> int:
    """How many of these nodes answer."""
    return sum(node.id in nodes and node.state != "down" for node in status.nodes)


def nothing_to_repair(status: ClusterStatus) -> bool:
    """True also when what is left is past repair."""
    return not (status.surveying or status.repair.queued_stripes)


def _describe(status: ClusterStatus) -> str:
    up = sum(node.state != "down" for node in status.nodes)
    return f"{up} nodes up, {status.repair.queued_stripes} stripes to repair"


def _signs_of_life(status: ClusterStatus) -> object:
    scrubbed = status.running_scrub and status.running_scrub.checked
    return [node.state for node in status.nodes], status.repair.bytes_written, scrubbed
