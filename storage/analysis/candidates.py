"""The codes that the chooser considers."""

from collections.abc import Iterator
from contextlib import suppress

from storage.code import Code
from storage.codes import azure_lrc, binary_lrc, cyclic_lrc, cyclic_mds, replica, ternary_lrc
from storage.codes.family import Arguments, Family
from storage.codes.registry import FAMILIES, parse_code
from storage.errors import CodeError

__all__ = ["candidates"]

_BINARY_DISTANCES = (4, 6, 8, 10)


def candidates(width: int, tolerate: int, max_overhead: float) -> Iterator[Code]:
    """Codes of at most `width` shards that survive any `tolerate` losses in so much space."""
    seen = set()
    for code in _codes(width, tolerate, max_overhead):
        if code.n > width or code.overhead > max_overhead or code.tolerance < tolerate:
            continue
        # Several names can mean one code, and MDS codes of one size all behave alike.
        kind = (code.family, code.q, code.tolerance, code.repair_groups)
        shape = (code.n, code.k, None if code.tolerance == code.n - code.k else kind)
        if shape not in seen:
            seen.add(shape)
            yield code


def _codes(width: int, tolerate: int, max_overhead: float) -> Iterator[Code]:
    """Every size of the general-purpose families, then the examples of all the others."""
    swept = set()
    for n in range(1, width + 1):
        dimensions = [k for k in range(1, n - tolerate + 1) if n / k <= max_overhead]
        for family, arguments in _shapes(n, dimensions, tolerate):
            swept.add(family)
            with suppress(CodeError):
                yield family.construct(arguments)
    for family in FAMILIES:
        if family not in swept:
            yield from (code for code in map(parse_code, family.example_specs) if not code.tiers)


def _shapes(n: int, dimensions: list[int], tolerate: int) -> Iterator[tuple[Family, Arguments]]:
    for k in dimensions:
        yield (cyclic_mds.FAMILY, {"n": n, "k": k}) if k > 1 else (replica.FAMILY, {"n": n})
    for r in range(1, n // 2 + 1):
        for d in _BINARY_DISTANCES:
            yield binary_lrc.FAMILY, {"n": n, "r": r, "d": d}
        yield ternary_lrc.FAMILY, {"n": n, "r": r}
        for k in dimensions:
            yield cyclic_lrc.FAMILY, {"n": n, "k": k, "r": r}
    for k in dimensions:
        for g in range(max(1, tolerate - 1), tolerate + 1):
            groups = n - k - g
            if 2 <= groups < k and k % groups == 0:
                yield azure_lrc.FAMILY, {"k": k, "l": groups, "g": g}
