"""What all erasure decoders share: they see positions, not symbols, and return a schedule."""

from abc import ABC, abstractmethod
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field
from typing import ClassVar, NamedTuple

from storage.algebra.field import Array
from storage.decoders.checks import ParityCheck, mask_of, positions_of
from storage.errors import Unrecoverable

__all__ = ["Decoder", "Schedule", "Step"]


class Step(NamedTuple):
    """Rotate the word by `shift`; then `check` has one unknown, the symbol from `position`."""

    position: int
    check: Array
    shift: int


@dataclass
class Schedule:
    """The steps that recover erased symbols, and the work it took to find them.

    An iteration is one pass over the checks at one rotation, fruitful or not, or one pivot of
    an elimination. An operation handles one vector of n entries: it tests a check against the
    erasures, counts the erasures on standard positions at one rotation, or updates a matrix row.
    """

    checks: ParityCheck
    #: The erasures that no step recovers, as a bit mask.
    pending: int
    steps: list[Step] = field(default_factory=list)
    iterations: int = 0
    operations: int = 0

    @property
    def succeeded(self) -> bool:
        return not self.pending

    @property
    def unresolved(self) -> tuple[int, ...]:
        return tuple(positions_of(self.pending))

    def add(self, position: int, check: Array, shift: int = 0) -> None:
        self.steps.append(Step(position, check, shift))
        self.pending &= ~(1 << position)

    def combinations(self) -> dict[int, Array]:
        """Express each recovered symbol by its n coefficients on symbols never erased."""
        gf = self.checks.field
        found: dict[int, Array] = {}
        for position, check, shift in self.steps:
            row = self.checks.rotate_symbols(check, -shift)
            for earlier, solved_check in found.items():
                if row[earlier]:
                    row = gf.subtract(row, gf.multiply(solved_check, row[earlier]))
            found[position] = gf.divide(row, row[position])
        for position, row in found.items():
            row[position] = 0
        return {position: gf.negative(row) for position, row in found.items()}


class Decoder(ABC):
    name: ClassVar[str]
    #: Whether a pattern and its rotations all succeed or all fail.
    treats_rotations_alike: ClassVar[bool] = True

    def __init__(self, checks: ParityCheck) -> None:
        self.checks = checks

    def schedule(self, erased: Collection[int]) -> Schedule:
        """Recover as many of the erased positions as this decoder can."""
        if len(erased) and not 0 <= min(erased) <= max(erased) < self.checks.n:
            raise ValueError(f"erased positions must be from 0 to {self.checks.n - 1}")
        schedule = Schedule(self.checks, mask_of(erased))
        if schedule.pending:
            self._solve(schedule)
        return schedule

    def decode(self, word: Sequence[int | None]) -> list[int]:
        """Fill in the symbols given as None, or raise Unrecoverable."""
        if len(word) != self.checks.n:
            raise ValueError(f"a word of this code has {self.checks.n} symbols, got {len(word)}")
        gf = self.checks.field
        symbols = gf.array([symbol or 0 for symbol in word])[:, None]
        schedule = self.schedule([at for at, symbol in enumerate(word) if symbol is None])
        if not schedule.succeeded:
            raise Unrecoverable(f"{self.name} cannot recover positions {list(schedule.unresolved)}")
        for position, coefficients in schedule.combinations().items():
            symbols[position] = gf.matmul(coefficients[None], symbols)[0]
        if gf.matmul(self.checks.rows, symbols).any():
            raise ValueError("the symbols given belong to no codeword")
        return [int(symbol) for symbol in symbols[:, 0]]

    @abstractmethod
    def _solve(self, schedule: Schedule) -> None:
        """Add steps to the schedule, and count the work."""
