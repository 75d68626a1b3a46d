"""The tiers that ordinary codes have already (Morelos-Zaragoza 1992, chapter 4)."""

import itertools

import numpy as np

from storage.algebra.field import GF2, Array
from storage.algebra.matrix import row_reduce
from storage.algebra.polynomial import binary_polynomial, powers_of_x
from storage.errors import CodeError
from storage.tiered.generator import Tiers, basis

__all__ = ["best_tiers", "shortened_hamming_lengths", "threefold_bch_separation"]

_MAX_DIMENSION = 16
_MAX_DEGREE = 12


def best_tiers(generator: Array) -> Tiers:
    """Tier a binary code as well as it can be, by taking independent words lightest first.

    There is more than one tier exactly when the lightest words do not span the code.
    """
    rows = basis(GF2.array(generator))
    if not 1 <= len(rows) <= _MAX_DIMENSION:
        raise CodeError(f"every word is listed, so the dimension must be 1 to {_MAX_DIMENSION}")
    messages = GF2.array(np.arange(2 ** len(rows))[:, None] >> np.arange(len(rows)) & 1)
    words = GF2.matmul(messages, rows)
    weights = words.sum(axis=1)
    chosen = row_reduce(GF2, messages.T, np.argsort(weights, kind="stable").tolist())[1]
    return [words[list(same)] for _, same in itertools.groupby(chosen, weights.__getitem__)][::-1]


def shortened_hamming_lengths(polynomial: int) -> range:
    """The lengths at which a shortened Hamming code's words of weight 3 are one word's shifts.

    Bit j of `polynomial`, a primitive one of degree m, is its coefficient of x^j. At these lengths
    the shifts are the body, and the other `start` - 1 - m pieces have a separation of at least 4.
    """
    degree = polynomial.bit_length() - 1
    if polynomial < 0 or not 3 <= degree <= _MAX_DEGREE:
        raise CodeError(f"the polynomial's degree must be from 3 to {_MAX_DEGREE}")
    columns = powers_of_x(GF2, binary_polynomial(polynomial), 2**degree - 1)
    powers = ((1 << np.arange(degree)) @ columns).tolist()
    logarithm = {power: exponent for exponent, power in enumerate(powers)}
    if len(logarithm) < len(powers) or 0 in logarithm or polynomial % 2 == 0:
        raise CodeError(f"{polynomial:b} is not a primitive polynomial")
    first, second, *_ = (d + 1 for d in range(2, len(powers)) if logarithm[powers[d] ^ 1] < d)
    return range(first, second)


def threefold_bch_separation(p: int) -> int:
    """A lower bound for the head, of p + 1 pieces, of the (3p, 2p + 1) BCH code (Theorems 7 to 10).

    It holds for a prime p if 2 has order p - 1 modulo 3p.
    """
    if p < 5 or len({pow(2, i, 3 * p) for i in range(3 * p)}) != p - 1:
        raise CodeError(f"2 must have order p - 1 modulo 3p, and with p = {p} it has not")
    squares = {x * x % p for x in range(1, p)}
    return 1 + max(
        len(list(run)) for _, run in itertools.groupby(range(1, p), squares.__contains__)
    )
