"""The arithmetic engine: a matrix times buffers, in C. See docs/engine.md."""

from storage.gf._engine import (
    SHIFT_XOR_WORD,
    TERNARY_PACKED_UNIT,
    TERNARY_RAW_UNIT,
    active_path,
    allocate,
    available_paths,
)
from storage.gf.kernel import Kernel
from storage.gf.paths import activate_requested_path
from storage.gf.shift_xor import shift_xor_encode, shift_xor_parity_size, shift_xor_solve

__all__ = [
    "SHIFT_XOR_WORD",
    "TERNARY_PACKED_UNIT",
    "TERNARY_RAW_UNIT",
    "Kernel",
    "active_path",
    "allocate",
    "available_paths",
    "shift_xor_encode",
    "shift_xor_parity_size",
    "shift_xor_solve",
]

activate_requested_path()
