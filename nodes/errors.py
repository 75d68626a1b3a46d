"""What can go wrong with a node. `kind` is how an error crosses the wire."""

from typing import ClassVar


class StartupError(Exception):
    """A server cannot start or go on. The message names the cause and the remedy."""


class NodeError(Exception):
    kind: ClassVar[str] = "failed"


class Unreachable(NodeError):
    kind = "unreachable"


class Absent(Unreachable):
    """Unreachable for certain: nothing listens at the address, or another disk answers."""

    kind = "absent"


class Silent(Unreachable):
    """The time ran out with no answer."""


class Denied(NodeError):
    kind = "denied"


class BadRequest(NodeError):
    kind = "bad-request"


class DiskFull(NodeError):
    kind = "full"


class BadShard(NodeError):
    """The node is fine, but this shard of it is not."""


class ShardMissing(BadShard):
    kind = "missing"


class ShardCorrupt(BadShard):
    kind = "corrupt"


_BY_KIND = {
    error.kind: error
    for error in (Unreachable, Absent, Denied, BadRequest, DiskFull, ShardMissing, ShardCorrupt)
}


def error_from_wire(kind: str, message: str) -> NodeError:
    return _BY_KIND.get(kind, NodeError)(message)
