"""The plan of a linear code: one matrix, applied by the engine to pieces of shards."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, NamedTuple

from storage.buffers import Buffer, byte_views
from storage.document import Document
from storage.gf import TERNARY_PACKED_UNIT, TERNARY_RAW_UNIT, Kernel, allocate
from storage.limits import MAX_PIECES, MAX_SHARDS
from storage.plan import Plan

__all__ = ["ENGINE_FIELDS", "MatrixPlan", "Transform", "read_matrix_plan", "stored_size"]

ENGINE_FIELDS = (2, 3, 256)
_WIRE_VERSION = 1
_MAX_SHARD_BYTES = 1 << 30


def stored_size(size: int, packed: bool) -> int:
    """Bytes that a piece of `size` user bytes takes: more as packed trits than raw."""
    return size // TERNARY_RAW_UNIT * TERNARY_PACKED_UNIT if packed else size


class Transform(NamedTuple):
    """A matrix over GF(q) with a row for each output piece and a column for each input piece.

    Over GF(3) the operands listed as raw are user bytes, and the others are packed trits.
    """

    q: int
    rows: tuple[bytes, ...]
    raw_inputs: tuple[int, ...] = ()
    raw_outputs: tuple[int, ...] = ()

    def input_size(self, index: int, piece_size: int) -> int:
        return stored_size(piece_size, self.q == 3 and index not in self.raw_inputs)

    def output_size(self, index: int, piece_size: int) -> int:
        return stored_size(piece_size, self.q == 3 and index not in self.raw_outputs)

    def apply(
        self, inputs: Sequence[memoryview], piece_size: int, pieces_per_buffer: int = 1
    ) -> list[memoryview]:
        """Compute the output pieces, each run of `pieces_per_buffer` in one new buffer."""
        buffers, outputs = [], []
        for first in range(0, len(self.rows), pieces_per_buffer):
            sizes = [self.output_size(first + i, piece_size) for i in range(pieces_per_buffer)]
            buffers.append(allocate(sum(sizes)))
            outputs += _split(buffers[-1], sizes)
        if outputs and piece_size:
            _kernel(self).run(inputs, outputs)
        return buffers


@lru_cache(maxsize=1024)
def _kernel(transform: Transform) -> Kernel:
    q, rows, raw_inputs, raw_outputs = transform
    return Kernel(q, [list(row) for row in rows], raw_inputs=raw_inputs, raw_outputs=raw_outputs)


def _split(buffer: memoryview, sizes: Sequence[int]) -> list[memoryview]:
    pieces, offset = [], 0
    for size in sizes:
        pieces.append(buffer[offset : offset + size])
        offset += size
    return pieces


@dataclass(frozen=True)
class MatrixPlan(Plan):
    """Applies a transform whose operands are the pieces of whole shards, in order."""

    decoder: str
    reads: tuple[int, ...]
    writes: tuple[int, ...]
    transform: Transform
    piece_size: int
    pieces_per_shard: int

    def run(self, inputs: Sequence[Buffer]) -> list[memoryview]:
        count = self.pieces_per_shard
        sizes = [
            [self.transform.input_size(shard * count + i, self.piece_size) for i in range(count)]
            for shard in range(len(self.reads))
        ]
        shards = byte_views(inputs, [sum(shard_sizes) for shard_sizes in sizes])
        pieces = [piece for pair in zip(shards, sizes, strict=True) for piece in _split(*pair)]
        return self.transform.apply(pieces, self.piece_size, count)

    def to_wire(self) -> dict[str, Any]:
        return {
            "kind": "matrix",
            "version": _WIRE_VERSION,
            "decoder": self.decoder,
            "reads": list(self.reads),
            "writes": list(self.writes),
            "piece_size": self.piece_size,
            "pieces_per_shard": self.pieces_per_shard,
            "q": self.transform.q,
            "rows": [row.hex() for row in self.transform.rows],
            "raw_inputs": list(self.transform.raw_inputs),
            "raw_outputs": list(self.transform.raw_outputs),
        }


def read_matrix_plan(wire: Document) -> MatrixPlan:
    wire.require_version(_WIRE_VERSION)
    reads, writes = wire.positions("reads", MAX_SHARDS), wire.positions("writes", MAX_SHARDS)
    count = wire.integer("pieces_per_shard", 1, MAX_PIECES // max(1, len(reads) + len(writes)))
    piece_size = wire.integer("piece_size", 0, _MAX_SHARD_BYTES // count)
    transform = _read_transform(wire, len(reads) * count, len(writes) * count)
    if set(reads) & set(writes):
        raise ValueError("a shard is both read and written")
    if piece_size and writes and not reads:
        raise ValueError("it writes bytes but reads none")
    if transform.q == 3 and piece_size % TERNARY_RAW_UNIT:
        raise ValueError(f"ternary pieces come in multiples of {TERNARY_RAW_UNIT} bytes")
    return MatrixPlan(wire.get("decoder", str), reads, writes, transform, piece_size, count)


def _read_transform(wire: Document, inputs: int, outputs: int) -> Transform:
    q = wire.get("q", int)
    if q not in ENGINE_FIELDS:
        raise ValueError(f"'q' must be one of {ENGINE_FIELDS}")
    texts = wire.get("rows", list)
    if len(texts) != outputs or not all(isinstance(text, str) for text in texts):
        raise ValueError(f"'rows' must hold {outputs} strings")
    rows = tuple(bytes.fromhex(text) for text in texts)
    if any(len(row) != inputs or max(row, default=0) >= q for row in rows):
        raise ValueError(f"each of 'rows' must hold {inputs} elements of GF({q})")
    raw = wire.positions("raw_inputs", inputs), wire.positions("raw_outputs", outputs)
    if q != 3 and any(raw):
        raise ValueError("only ternary plans tell raw operands from packed ones")
    return Transform(q, rows, *raw)
