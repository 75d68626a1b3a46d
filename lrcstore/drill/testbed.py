"""All that a drill needs of a cluster besides its REST API."""

from collections.abc import Collection, Mapping
from typing import Protocol

from gateway.credentials import KeyPair
from lrcstore.drill.faults import Fault


class Testbed(Protocol):
    @property
    def url(self) -> str: ...

    @property
    def keys(self) -> KeyPair: ...

    @property
    def nodes(self) -> Collection[str]:
        """The ids of the nodes that may be harmed."""

    def take_down(self, node: str, fault: Fault) -> None:
        """Kills, freezes or cuts off the node, and leaves its disk alone."""

    def wipe(self, node: str) -> None:
        """Empties the disk of a node that was killed."""

    def rot(self, node: str, spots: Mapping[str, int]) -> None:
        """See `lrcstore.drill.rot.flip_bits`."""

    def restore(self, node: str) -> None:
        """Has the node running and connected again, whatever state it is in."""
