"""The plan of a shift-XOR code. It has no coefficients: the stripe's shape says everything."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from storage.buffers import Buffer, byte_views
from storage.document import Document
from storage.gf import SHIFT_XOR_WORD
from storage.limits import MAX_SHARDS
from storage.plan import Plan
from storage.triangular.shape import Shape, read_slopes

__all__ = ["ShiftPlan", "read_shift_plan"]

_WIRE_VERSION = 1
_MAX_PIECE_BYTES = 1 << 30


@dataclass(frozen=True)
class ShiftPlan(Plan):
    decoder: str
    reads: tuple[int, ...]
    writes: tuple[int, ...]
    shape: Shape

    def run(self, inputs: Sequence[Buffer]) -> list[memoryview]:
        shards = byte_views(inputs, [self.shape.shard_size(at) for at in self.reads])
        if not shards:
            return [memoryview(b"") for _ in self.writes]
        return self.shape.derive(dict(zip(self.reads, shards, strict=True)), self.writes)

    def to_wire(self) -> dict[str, Any]:
        return {
            "kind": "shift-xor",
            "version": _WIRE_VERSION,
            "decoder": self.decoder,
            "reads": list(self.reads),
            "writes": list(self.writes),
            "k": self.shape.k,
            "slopes": list(self.shape.slopes),
            "filled": self.shape.filled,
            "piece_size": self.shape.piece_size,
        }


def read_shift_plan(wire: Document) -> ShiftPlan:
    wire.require_version(_WIRE_VERSION)
    k, piece_size = (
        wire.integer("k", 1, MAX_SHARDS),
        wire.integer("piece_size", 0, _MAX_PIECE_BYTES),
    )
    shape = Shape(
        k, read_slopes(wire, k), wire.integer("filled", 1, k if piece_size else 1), piece_size
    )
    reads, writes = wire.positions("reads", MAX_SHARDS), wire.positions("writes", MAX_SHARDS)
    if piece_size % SHIFT_XOR_WORD:
        raise ValueError(f"shift-XOR pieces come in multiples of {SHIFT_XOR_WORD} bytes")
    if strangers := {*reads, *writes}.difference(shape.stored):
        raise ValueError(f"the stripe stores no shard at positions {sorted(strangers)}")
    if set(reads) & set(writes):
        raise ValueError("a shard is both read and written")
    needed = shape.filled if piece_size and writes else 0
    if len(reads) != needed:
        raise ValueError(f"'reads' must name {needed} shards")
    return ShiftPlan(wire.get("decoder", str), reads, writes, shape)
