"""Making a stored code from parity checks, the form in which most constructions are stated."""

from collections.abc import Iterable

from numpy.typing import ArrayLike

from storage.algebra.field import Field
from storage.decoders.checks import ParityCheck
from storage.decoders.standard import standard_positions
from storage.errors import CodeError
from storage.linear.code import LinearCode
from storage.linear.cycle import Cycle

__all__ = ["code_from_checks"]


def code_from_checks(
    spec: str,
    field: Field,
    rows: ArrayLike,
    *,
    distance: int,
    repair_groups: Iterable[Iterable[int]] = (),
    rack_sets: Iterable[Iterable[int]] = (),
    period: int = 1,
    standard: Iterable[int] | None = None,
    shortened_to: int | None = None,
) -> LinearCode:
    """Build the systematic code with these checks, its data on the earliest positions possible.

    Give a cyclic or extended cyclic code its `period`, and TS-AGD will plan for it, on standard
    positions that are chosen here unless given. Shortening fixes the last positions to zero.
    """
    checks = ParityCheck(field, rows, period)
    generator = ParityCheck(field, checks.rows[:, :shortened_to]).generator()
    if not len(generator):
        raise CodeError("its checks leave no room for data")
    cycle = None
    if period > 1:
        cycle = Cycle.of(checks, tuple(sorted(standard or standard_positions(checks))))
    return LinearCode(
        spec,
        field,
        generator,
        distance=distance,
        repair_groups=repair_groups,
        rack_sets=rack_sets,
        cycle=cycle,
    )
