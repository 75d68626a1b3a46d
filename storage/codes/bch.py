"""Binary BCH codes, primitive and narrow-sense: length 2^m - 1 and zeros β, β², β³, ..."""

from typing import NamedTuple

import numpy as np

from storage.algebra.field import GF2, Array
from storage.algebra.polynomial import cyclotomic_cosets, primitive_powers
from storage.code import Code
from storage.codes.family import Family
from storage.decoders.checks import ParityCheck
from storage.decoders.standard import modified
from storage.errors import CodeError
from storage.limits import MAX_SHARDS
from storage.linear.build import code_from_checks

__all__ = ["FAMILY", "bch_checks", "bch_code"]

_LENGTHS = tuple(2**degree - 1 for degree in range(2, 11))
# Kim 2019, section 3.2.5: the standard positions are the cosets of these, negated.
_STANDARD_LEADERS = {(63, 45): (1, 3, 11), (255, 231): (3, 5, 11), (1023, 993): (7, 11, 13)}


class _Design(NamedTuple):
    rows: Array
    distance: int
    standard: list[int] | None


def _design(n: int, k: int, longest: int) -> _Design:
    if n not in _LENGTHS or n > longest:
        raise CodeError(f"n must be one of {', '.join(str(m) for m in _LENGTHS if m <= longest)}")
    cosets = cyclotomic_cosets(2, n)[1:]
    dimensions = (n - np.cumsum([len(coset) for coset in cosets])).tolist()
    if k not in dimensions:
        raise CodeError(f"at this length k must be one of {', '.join(map(str, dimensions))}")
    leaders = [coset[0] for coset in cosets]
    count = dimensions.index(k) + 1
    powers = primitive_powers(GF2, n.bit_length())
    rows = np.vstack([powers[:, leader * np.arange(n) % n] for leader in leaders[:count]])
    published = _STANDARD_LEADERS.get((n, k), ())
    standard = [-member % n for coset in cosets if coset[0] in published for member in coset]
    # The zeros run without a gap up to the first leader left out, which is the BCH bound.
    return _Design(rows, [*leaders, n][count], standard or None)


def bch_checks(n: int, k: int) -> ParityCheck:
    """The modified parity-check matrix of the (n, k) BCH code, for lengths up to 1023."""
    rows, _, standard = _design(n, k, _LENGTHS[-1])
    checks = ParityCheck(GF2, rows, period=n)
    return checks.reduced(standard) if standard else modified(checks)


def bch_code(spec: str, *, n: int, k: int) -> Code:
    rows, distance, standard = _design(n, k, MAX_SHARDS)
    return code_from_checks(spec, GF2, rows, distance=distance, period=n, standard=standard)


FAMILY = Family(
    name="bch",
    summary="XOR only and cyclic, of length 2^m - 1; many losses survived, no cheap repair",
    build=bch_code,
    examples=("n=15,k=7", "n=15,k=5", "n=31,k=21", "n=63,k=45"),
)
