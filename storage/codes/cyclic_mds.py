"""Reed-Solomon codes over GF(256): cyclic at the lengths that divide 255, else shortened."""

from collections.abc import Iterable

import numpy as np

from storage.algebra.field import GF256, Array
from storage.code import Code
from storage.codes.family import Family
from storage.errors import CodeError
from storage.linear.build import code_from_checks

__all__ = ["CYCLIC_LENGTHS", "FAMILY", "checks_with_zeros"]

CYCLIC_LENGTHS = tuple(length for length in range(2, 256) if 255 % length == 0)


def checks_with_zeros(length: int, zeros: Iterable[int]) -> Array:
    """The checks of the cyclic code that vanishes at these powers of a root of order `length`."""
    return GF256.exp(np.outer(sorted(zeros), np.arange(length)) * (255 // length))


def _build(spec: str, *, n: int, k: int) -> Code:
    if not 1 <= k < n <= CYCLIC_LENGTHS[-1]:
        raise CodeError(f"it needs 1 <= k < n <= {CYCLIC_LENGTHS[-1]}")
    length = next(length for length in CYCLIC_LENGTHS if length >= n)
    checks = checks_with_zeros(length, range(n - k))
    return code_from_checks(spec, GF256, checks, distance=n - k + 1, period=length, shortened_to=n)


FAMILY = Family(
    name="cyclic-mds",
    summary="Reed-Solomon; survives any n - k losses in the least space, but a repair reads k",
    build=_build,
    examples=("n=14,k=10", "n=3,k=2", "n=6,k=4", "n=15,k=11", "n=17,k=13"),
    aliases=("rs",),
)
