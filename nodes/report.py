"""What a node says of itself, in heartbeats and when pinged."""

from dataclasses import asdict, dataclass, fields
from typing import Self

from nodes.protocol import Message, parse_address

HEARTBEAT_SECONDS = 2.0
HEARTBEAT_PATH = "/v1/heartbeat"


def check_name(what: str, name: str) -> None:
    if not (1 <= len(name) <= 64 and name.isprintable()) or "/" in name:
        raise ValueError(f"a {what} is 1 to 64 printable characters without '/', not {name!r}")


@dataclass(frozen=True)
class NodeReport:
    name: str
    rack: str
    address: str
    disk: str
    """Made when a blank directory is first used. Shards belong to it, not to the name."""
    cluster: str | None
    boot: str
    """New with each process."""
    capacity: int
    used: int
    free: int
    generation: int = 0
    """The highest generation of the catalog that it has been told of."""

    def check(self) -> None:
        """Raises ValueError unless the report is fit to keep."""
        names = {"node id": self.name, "rack": self.rack, "disk id": self.disk, "boot": self.boot}
        for what, name in names.items():
            check_name(what, name)
        if not self.address.isprintable():
            raise ValueError("an address must be printable")
        parse_address(self.address)
        space = (self.capacity, self.used, self.free)
        if not all(0 <= size < 2**63 for size in (*space, self.generation)):
            raise ValueError("sizes and the generation must be between 0 and 2**63")

    def to_wire(self) -> Message:
        return asdict(self)

    @classmethod
    def from_wire(cls, message: Message) -> Self:
        return cls(**{field.name: message[field.name] for field in fields(cls)})
