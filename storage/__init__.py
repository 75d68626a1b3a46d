"""Erasure codes, their decoders and the engine that runs them. Nothing here does I/O.

code = storage.parse_code("binary-lrc:n=12,r=3,d=4")
shards = code.encode(data)
shards[0] = shards[5] = shards[9] = None
code.decode(shards, len(data)) == data
"""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from storage.code import Code, code_from_record
    from storage.codes.default import default_code
    from storage.codes.registry import parse_code
    from storage.errors import CodeError, Unrecoverable
    from storage.plan import Plan
    from storage.stripe import Fetch, Layout, ReadPlan

__all__ = [
    "Code",
    "CodeError",
    "Fetch",
    "Layout",
    "Plan",
    "ReadPlan",
    "Unrecoverable",
    "code_from_record",
    "default_code",
    "parse_code",
]

# Imported on first use, because storage nodes only run plans and should not carry numpy.
_HOMES = {
    "Code": "code",
    "CodeError": "errors",
    "Fetch": "stripe",
    "Layout": "stripe",
    "Plan": "plan",
    "ReadPlan": "stripe",
    "Unrecoverable": "errors",
    "code_from_record": "code",
    "default_code": "codes.default",
    "parse_code": "codes.registry",
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        if name not in _HOMES:
            raise AttributeError(f"module 'storage' has no attribute {name!r}")
        globals()[name] = getattr(import_module(f"storage.{_HOMES[name]}"), name)
        return globals()[name]
