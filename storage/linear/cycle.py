"""The cyclic structure of a stored code, which lets TS-AGD plan its repairs."""

from dataclasses import dataclass

import numpy as np

from storage.algebra.field import Array, Field
from storage.algebra.polynomial import powers_of_x
from storage.decoders.checks import ParityCheck

__all__ = ["Cycle"]


@dataclass(frozen=True)
class Cycle:
    """A cyclic code of this length and generator polynomial, with its standard positions.

    The stored code is that code itself; or a shorter one, whose dropped last positions are zero;
    or one position longer, extended by a symbol that makes every word sum to zero.
    """

    length: int
    polynomial: tuple[int, ...]
    standard: tuple[int, ...]

    @classmethod
    def of(cls, checks: ParityCheck, standard: tuple[int, ...]) -> "Cycle":
        """Describe the cyclic code, or extended cyclic code, that has these checks."""
        field, length = checks.field, checks.period
        # With the extension eliminated first, the other rows check the cyclic code alone, and
        # reduce to the columns x^j mod g.
        powers = checks.systematic[0][checks.n - length :]
        return cls(length, (*field.negative(powers[:, len(powers)]).tolist(), 1), standard)

    def modified_checks(self, field: Field, n: int) -> ParityCheck:
        """The modified parity-check matrix for a stored code of n shards, zeros put back."""
        rows: Array = powers_of_x(field, field.array(self.polynomial), self.length)
        if n > self.length:
            rows = np.vstack([np.pad(rows, ((0, 0), (0, 1))), field.array([1] * (self.length + 1))])
        return ParityCheck(field, rows, self.length).reduced(self.standard)
