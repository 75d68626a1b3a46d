"""What a node says of itself, in heartbeats and when pinged."""

import re
from dataclasses import asdict, dataclass, fields
from typing import Self

from nodes.protocol import Message

HEARTBEAT_SECONDS = 2.0
HEARTBEAT_PATH = "/v1/heartbeat"

_NAME = re.compile(r"[^\x00-\x1f\x7f-\x9f/]{1,64}")


def check_name(what: str, name: str) -> None:
    if not _NAME.fullmatch(name) or not name.isprintable():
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

    def to_wire(self) -> Message:
        return asdict(self)

    @classmethod
    def from_wire(cls, message: Message) -> Self:
        return cls(**{field.name: message[field.name] for field in fields(cls)})
