"""A systematic code whose parities are each the XOR of all data shards, shifted along a slope."""

from typing import Any

from storage.code import Code
from storage.document import Document
from storage.gf import SHIFT_XOR_WORD
from storage.limits import MAX_SHARDS
from storage.stripe import Layout
from storage.triangular.layout import TriangularLayout
from storage.triangular.shape import read_slopes

__all__ = ["TriangularCode", "read_triangular_code"]

_RECORD_VERSION = 1


class TriangularCode(Code):
    """Has a parity for each of `slopes`. It is MDS as long as they all differ."""

    q = 2
    unit = SHIFT_XOR_WORD

    def __init__(self, spec: str, k: int, slopes: tuple[int, ...]) -> None:
        self.spec, self.k, self.n, self.slopes = spec, k, k + len(slopes), slopes

    @property
    def overhead(self) -> float:
        """Leaves out the few words by which a parity is longer, whatever the shards' size."""
        return self.n / self.k

    @property
    def tolerance(self) -> int:
        return len(self.slopes)

    @property
    def tolerance_is_exact(self) -> bool:
        return True

    def extends(self, older: Code) -> bool:
        return (
            isinstance(older, TriangularCode)
            and older.k == self.k
            and older.slopes == self.slopes[: len(older.slopes)]
        )

    def _new_record(self) -> dict[str, Any]:
        return {
            "kind": "shift-xor",
            "version": _RECORD_VERSION,
            "spec": self.spec,
            "k": self.k,
            "word": self.unit,
            "slopes": list(self.slopes),
        }

    def _new_layout(self, size: int, piece_size: int) -> Layout:
        return TriangularLayout(self.spec, self.k, self.slopes, size, piece_size)


def read_triangular_code(record: Document) -> TriangularCode:
    record.require_version(_RECORD_VERSION)
    if record.get("word", int) != SHIFT_XOR_WORD:
        raise ValueError(f"'word' must be {SHIFT_XOR_WORD}, the bytes by which the engine shifts")
    k = record.integer("k", 1, MAX_SHARDS - 1)
    return TriangularCode(record.get("spec", str), k, read_slopes(record, k))
