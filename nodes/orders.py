"""What a gateway asks of a node that rebuilds shards, and what the node answers."""

from dataclasses import dataclass, field
from typing import NamedTuple, Self

from nodes.protocol import Message
from storage.shard import ShardName


class ShardAt(NamedTuple):
    """A shard on a disk. Orders carry no addresses: a node finds its peers for itself."""

    disk: str
    name: ShardName
    size: int
    digest: bytes

    def to_wire(self) -> list[str | int]:
        return [self.disk, str(self.name), self.size, self.digest.hex()]

    @classmethod
    def from_wire(cls, fields: tuple[str, str, int, str]) -> Self:
        disk, name, size, digest = fields
        return cls(str(disk), ShardName.parse(name), int(size), bytes.fromhex(digest))


@dataclass(frozen=True)
class RebuildOrder:
    """Pull `sources`, run `plan` on them (None: copy as they are) and store `targets`."""

    plan: Message | None
    sources: list[ShardAt]
    targets: list[ShardAt]
    label: bytes

    def to_wire(self) -> Message:
        """The label travels as the frame's body."""
        return {
            "plan": self.plan,
            "sources": [shard.to_wire() for shard in self.sources],
            "targets": [shard.to_wire() for shard in self.targets],
        }

    @classmethod
    def from_wire(cls, message: Message, label: bytes) -> Self:
        sources = [ShardAt.from_wire(shard) for shard in message["sources"]]
        targets = [ShardAt.from_wire(shard) for shard in message["targets"]]
        return cls(message["plan"], sources, targets, label)


@dataclass
class RebuildResult:
    """Bytes are counted as they arrive and leave, whether or not the rebuild succeeds."""

    bytes_read: int = 0
    bytes_written: int = 0
    failures: dict[str, str] = field(default_factory=dict)
    """The kind of error by shard name, for sources and for targets."""
