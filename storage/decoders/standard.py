"""Choosing the standard positions of a cyclic code's modified parity-check matrix."""

from storage.algebra.matrix import row_reduce
from storage.decoders.checks import ParityCheck

__all__ = ["standard_positions"]


def standard_positions(checks: ParityCheck) -> tuple[int, ...]:
    return tuple(row_reduce(checks.field, checks.rows)[1])
