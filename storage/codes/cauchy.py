"""Cauchy codes: MDS over GF(256), with parity rows that do not depend on how many there are."""

import numpy as np

from storage.algebra.field import GF256
from storage.code import Code
from storage.codes.family import Family, require_parity
from storage.linear.code import LinearCode

__all__ = ["FAMILY"]


def _build(spec: str, *, n: int, k: int) -> Code:
    require_parity(n, k)
    sums = GF256.array(np.arange(k)[:, None] ^ np.arange(k, n))
    # Scaling a row keeps every minor nonzero, and this scale makes the first parity a plain XOR.
    parity = GF256.divide(sums[:, :1], sums)
    return LinearCode(spec, GF256, np.hstack([GF256.identity(k), parity]), distance=n - k + 1)


FAMILY = Family(
    name="cauchy",
    summary="as Reed-Solomon, but parity can be added later without rewriting any shard",
    build=_build,
    examples=("n=8,k=6", "n=14,k=10"),
)
