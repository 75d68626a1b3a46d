"""A plan: which shards to read, and how to compute others from them.

Storage nodes run plans without knowing any code, so nothing here may import numpy.
"""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any

from storage.buffers import Buffer
from storage.document import Document

__all__ = ["Plan", "plan_from_wire"]

_READERS = {
    "matrix": "storage.matrix_plan:read_matrix_plan",
    "shift-xor": "storage.triangular.plan:read_shift_plan",
}


class Plan(ABC):
    """Rebuilds the shards at `writes` from those at `reads`; `decoder` names who planned it."""

    decoder: str
    reads: tuple[int, ...]
    writes: tuple[int, ...]

    @abstractmethod
    def run(self, inputs: Sequence[Buffer]) -> list[memoryview]:
        """Turn whole shards in the order of `reads` into whole shards in the order of `writes`."""

    @abstractmethod
    def to_wire(self) -> dict[str, Any]:
        """Internal, like the node protocol: all that `plan_from_wire` needs, as JSON values."""


def plan_from_wire(wire: dict[str, Any]) -> Plan:
    """Restore a plan, or raise ValueError saying what is wrong with it."""
    try:
        plan: Plan = Document(wire).load(_READERS)
    except ValueError as error:
        raise ValueError(f"invalid plan: {error}") from error
    return plan
