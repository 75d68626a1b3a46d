"""The arithmetic engine: a matrix times buffers, in C. See docs/engine.md."""

from storage.gf._engine import (
    TERNARY_PACKED_UNIT,
    TERNARY_RAW_UNIT,
    active_path,
    allocate,
    available_paths,
    keep_freed_memory,
)
from storage.gf.kernel import Kernel
from storage.gf.paths import activate_requested_path

__all__ = [
    "TERNARY_PACKED_UNIT",
    "TERNARY_RAW_UNIT",
    "Kernel",
    "active_path",
    "allocate",
    "available_paths",
    "keep_freed_memory",
]

activate_requested_path()
