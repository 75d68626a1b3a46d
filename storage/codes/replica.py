"""Plain copies: the repetition code."""

from storage.algebra.field import GF2
from storage.code import Code
from storage.codes.family import Family
from storage.errors import CodeError
from storage.linear.code import LinearCode

__all__ = ["FAMILY"]


def _build(spec: str, *, n: int) -> Code:
    if n < 1:
        raise CodeError("n must be at least 1")
    groups = [range(n)] if n > 1 else []
    return LinearCode(spec, GF2, [[1] * n], distance=n, repair_groups=groups)


FAMILY = Family(
    name="replica",
    summary="n whole copies; the cheapest repair and the most space",
    build=_build,
    examples=("n=3", "n=1", "n=2"),
)
