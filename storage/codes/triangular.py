"""Triangular codes in Vandermonde form (Qureshi 2013, section 5.3): MDS from shifts and XOR."""

from storage.code import Code
from storage.codes.family import Family, require_parity
from storage.triangular.code import TriangularCode

__all__ = ["FAMILY"]


def _build(spec: str, *, n: int, k: int) -> Code:
    require_parity(n, k)
    # 0, 1, -1, 2, -2, ...: the flattest first, as a parity's padding grows with its slope.
    slopes = tuple((index + 1) // 2 * (1 if index % 2 else -1) for index in range(n - k))
    return TriangularCode(spec, k, slopes)


FAMILY = Family(
    name="triangular",
    summary="survives any n - k losses with shifts and XOR alone; parity can be added later",
    build=_build,
    examples=("n=8,k=6", "n=10,k=4"),
)
