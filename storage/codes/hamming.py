"""Cyclic Hamming codes, the BCH codes with a single coset of zeros."""

from storage.code import Code
from storage.codes.bch import bch_code
from storage.codes.family import Family

__all__ = ["FAMILY"]


def _build(spec: str, *, n: int) -> Code:
    return bch_code(spec, n=n, k=n - n.bit_length())


FAMILY = Family(
    name="hamming",
    summary="XOR only, of length 2^m - 1; survives any 2 losses, and a repair reads half the rest",
    build=_build,
    examples=("n=7", "n=15", "n=31"),
)
