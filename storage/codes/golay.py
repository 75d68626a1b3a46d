"""The Golay codes, with the modified parity-check matrices of Kim 2019, section 3.2.5."""

from typing import Literal, NamedTuple

import numpy as np

from storage.algebra.field import GF2, GF3, Field
from storage.code import Code
from storage.codes.family import Family
from storage.decoders.checks import ParityCheck
from storage.errors import CodeError
from storage.linear.build import code_from_checks
from storage.linear.cycle import Cycle

__all__ = ["FAMILY", "extended_golay_checks", "golay_checks"]


class _Golay(NamedTuple):
    field: Field
    distance: int
    cycle: Cycle


# The standard positions are (23,11,5) and (11,5,2) difference sets.
_BINARY_POLYNOMIAL = (1, 0, 1, 0, 1, 1, 1, 0, 0, 0, 1, 1)
_BINARY_STANDARD = (0, 1, 2, 3, 5, 7, 8, 11, 12, 15, 17)
_BY_LENGTH = {
    11: _Golay(GF3, 5, Cycle(11, (2, 0, 1, 2, 1, 1), (0, 2, 3, 4, 8))),
    23: _Golay(GF2, 7, Cycle(23, _BINARY_POLYNOMIAL, _BINARY_STANDARD)),
    24: _Golay(GF2, 8, Cycle(23, _BINARY_POLYNOMIAL, (*_BINARY_STANDARD, 23))),
}


def golay_checks(n: int) -> ParityCheck:
    """The modified parity-check matrix of the Golay code of length 23, 24 or (ternary) 11."""
    if n not in _BY_LENGTH:
        raise CodeError("n must be 23, 24 or, for the ternary code, 11")
    field, _, cycle = _BY_LENGTH[n]
    return cycle.modified_checks(field, n)


def extended_golay_checks(variant: Literal["A", "B", "C"]) -> ParityCheck:
    """H_A (3.40), H_B (3.41) or H_C (3.45) of the (24,12) code; with H_C, AGD misses nothing.

    Position 23 stays put under rotation, and in the modified matrix only one heavy row checks it.
    These matrices give up standard positions to reach it with light rows.
    """
    rows = golay_checks(24).rows
    light, heavy = rows[:-1], rows[-1]
    a = np.vstack([light, light[0] ^ heavy])
    b = np.vstack([light ^ heavy, light[0]])
    variants = {"A": a, "B": b, "C": np.vstack([b, a[:8], a[10]])}
    if variant not in variants:
        raise CodeError(f"the variants are {', '.join(variants)}")
    return ParityCheck(GF2, variants[variant], period=23)


def _build(spec: str, *, n: int) -> Code:
    rows = golay_checks(n).rows
    field, distance, cycle = _BY_LENGTH[n]
    return code_from_checks(
        spec, field, rows, distance=distance, period=cycle.length, standard=cycle.standard
    )


FAMILY = Family(
    name="golay",
    summary="The perfect codes: n=23 and n=24 are XOR only and survive 6 and 7 losses; n=11 is "
    "ternary and survives 4",
    build=_build,
    examples=("n=23", "n=24", "n=11"),
)
