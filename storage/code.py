"""What every erasure code offers, whatever its arithmetic."""

import math
from abc import ABC, abstractmethod
from collections.abc import Collection, Sequence
from copy import deepcopy
from functools import lru_cache
from typing import Any, TypeAlias

from storage.buffers import Buffer, byte_views
from storage.document import Document
from storage.errors import CodeError
from storage.stripe import Layout

__all__ = ["Code", "PositionSets", "code_from_record"]

PositionSets: TypeAlias = tuple[tuple[int, ...], ...]

# Below this size a shard costs more in requests and syncs than in bytes.
_SMALLEST_SPLIT_BYTES = 16 * 1024
_VECTOR_BYTES = 64
_READERS = {
    "linear": "storage.linear.code:read_linear_code",
    "shift-xor": "storage.triangular.code:read_triangular_code",
}


class Code(ABC):
    """Turns k shards' worth of data into n shards, and survives the loss of some of them."""

    spec: str
    q: int
    n: int
    k: int
    pieces_per_shard: int = 1
    #: Piece sizes are multiples of this many bytes.
    unit: int = 1
    #: Data pieces in each tier of protection, strongest first; empty when all are alike.
    tiers: tuple[int, ...] = ()
    #: Sets of positions in which any one shard can be rebuilt from the others.
    repair_groups: PositionSets = ()
    #: Sets of positions that the construction wants together in one rack.
    rack_sets: PositionSets = ()
    #: Whether a read should ask every node, and finish as soon as the answers determine the data.
    rateless: bool = False
    _restored_from: dict[str, Any] | None = None

    def __repr__(self) -> str:
        return f"<{type(self).__name__} {self.spec}>"

    @property
    def family(self) -> str:
        return self.spec.partition(":")[0]

    @property
    def data_pieces(self) -> int:
        return self.k * self.pieces_per_shard

    @property
    @abstractmethod
    def overhead(self) -> float:
        """Bytes on disk for each byte of a full stripe."""

    @property
    @abstractmethod
    def tolerance(self) -> int:
        """Losses survived wherever they fall: d - 1, or a proven lower bound on it."""

    @property
    @abstractmethod
    def tolerance_is_exact(self) -> bool:
        """Whether some loss of `tolerance` + 1 shards is known to be fatal."""

    @abstractmethod
    def extends(self, older: "Code") -> bool:
        """Whether `older`'s shards are, byte for byte, this code's first `older.n` shards."""

    def to_record(self) -> dict[str, Any]:
        """Return the stored form, from which `code_from_record` restores exactly this code.

        A restored code returns the very record that it came from, whichever release wrote it.
        """
        return deepcopy(self._restored_from) if self._restored_from else self._new_record()

    @abstractmethod
    def _new_record(self) -> dict[str, Any]: ...

    @abstractmethod
    def _new_layout(self, size: int, piece_size: int) -> Layout: ...

    def recoverable(self, missing: Collection[int]) -> bool:
        """Whether a full stripe survives the loss of these positions."""
        full = self.layout(self.data_pieces * self.unit, piece_size=self.unit)
        return full.recoverable(frozenset(missing))

    def layout(self, size: int, *, piece_size: int | None = None, head: int = 0) -> Layout:
        """Lay out a stripe of `size` bytes, the first `head` of them in the strongest tier.

        A piece size is chosen unless one is given. Keep it: reading needs the same one.
        """
        if size < 0 or head < 0:
            raise ValueError("a stripe's size and head cannot be negative")
        if piece_size is None:
            piece_size = self._choose_piece_size(size, min(head, size))
        elif piece_size % self.unit or piece_size * self.data_pieces < size:
            raise ValueError(f"{self.spec} cannot hold {size} bytes in pieces of {piece_size}")
        return _cached_layout(self, size, piece_size if size else 0)

    def stripe_capacity(self, shard_bytes: int) -> int:
        """Bytes in a full, unpadded stripe with shards of about this size (16 KiB at least)."""
        step = math.lcm(self.unit, _VECTOR_BYTES)
        smallest = _piece_size(_SMALLEST_SPLIT_BYTES, self.pieces_per_shard, step)
        return self.data_pieces * max(smallest, shard_bytes // self.pieces_per_shard // step * step)

    def encode(self, data: Buffer) -> list[bytes]:
        """Spread `data` over all n shards."""
        layout = self._even_layout(memoryview(data).nbytes)
        shards = layout.encode(data)
        return [
            bytes(shards[position]) if position in shards else bytes(layout.shard_size(position))
            for position in range(self.n)
        ]

    def decode(self, shards: Sequence[Buffer | None], size: int) -> bytes:
        """Return the `size` bytes given to `encode`, from its shards with None for the lost."""
        if len(shards) != self.n:
            raise ValueError(f"{self.spec} has {self.n} shards, got {len(shards)}")
        layout = self._even_layout(size)
        present = {position: shard for position, shard in enumerate(shards) if shard is not None}
        sizes = [layout.shard_size(position) for position in present]
        views = dict(zip(present, byte_views(list(present.values()), sizes), strict=True))
        plan = layout.plan_read(0, size, frozenset(range(self.n)).difference(present))
        buffers = [views[at][offset : offset + length] for at, offset, length in plan.fetches]
        return b"".join(plan.assemble(buffers))

    def _even_layout(self, size: int) -> Layout:
        return self.layout(size, piece_size=_piece_size(size, self.data_pieces, self.unit))

    def _choose_piece_size(self, size: int, head: int) -> int:
        step = math.lcm(self.unit, _VECTOR_BYTES) if size > _SMALLEST_SPLIT_BYTES else self.unit
        return max(
            _piece_size(size, self.data_pieces, step),
            _piece_size(min(size, _SMALLEST_SPLIT_BYTES), self.pieces_per_shard, step),
            _piece_size(head, self.tiers[0], step) if self.tiers else 0,
        )


def _piece_size(size: int, pieces: int, step: int) -> int:
    """The least multiple of `step` at which so many pieces hold `size` bytes."""
    return -(-size // (pieces * step)) * step


@lru_cache(maxsize=4096)
def _cached_layout(code: Code, size: int, piece_size: int) -> Layout:
    return code._new_layout(size, piece_size)


def code_from_record(record: dict[str, Any]) -> Code:
    """Restore a code from `Code.to_record`, without running its family's construction.

    Plans are cached with the object returned, so keep it.
    """
    try:
        code: Code = Document(record).load(_READERS)
    except ValueError as error:
        raise CodeError(f"invalid code record: {error}") from error
    code._restored_from = deepcopy(record)
    return code
