"""The odds that random rows decode, and the cost (Chong 2016, chapters 3 to 7).

They hold before the rows are drawn. What one code survives is measured by `survival`.
"""

import itertools
import math

__all__ = ["elimination_xors", "failure_chance", "mean_spare_shards"]

_NEGLIGIBLE = 1e-15


def failure_chance(k: int, spare: int, q: int, *, alpha: int = 1, loss: float = 1) -> float:
    """The chance that k + `spare` shards, of `alpha` random rows each, do not determine the data.

    With `loss` below 1 the code is systematic: each data shard is lost with that chance, and
    random shards only make up the number.
    """
    if k < 1 or spare < 0 or q < 2 or alpha < 1 or not 0 <= loss <= 1:
        raise ValueError("it needs k >= 1, spare >= 0, q >= 2, alpha >= 1 and 0 <= loss <= 1")
    chances = (math.comb(k, lost) * loss**lost * (1 - loss) ** (k - lost) for lost in range(k + 1))
    return math.fsum(
        chance * _rank_falls_short(alpha * lost, alpha * spare, q)
        for lost, chance in enumerate(chances)
        if chance
    )


def mean_spare_shards(k: int, q: int, *, alpha: int = 1, loss: float = 1) -> float:
    """How many shards beyond k a reader needs, on average."""
    chances = (failure_chance(k, spare, q, alpha=alpha, loss=loss) for spare in itertools.count())
    significant = itertools.takewhile(lambda chance: chance > _NEGLIGIBLE, chances)
    return math.fsum(significant)


def elimination_xors(k: int, shard_bits: int, *, alpha: int = 1) -> float:
    """The mean bit operations to decode over GF(2) with ten spare rows (equations 49 to 51)."""
    unknowns, piece_bits = alpha * k, shard_bits / alpha
    on_rows = unknowns**2 * (unknowns + 19) / 2
    return on_rows + (unknowns**2 + 8 * unknowns + 1) * piece_bits


def _rank_falls_short(unknowns: int, spare: int, q: int) -> float:
    """One minus the product of 1 - q^-i, in logarithms so that tiny chances keep their digits."""
    exponents = range(spare + 1, spare + unknowns + 1)
    return -math.expm1(math.fsum(math.log1p(-(float(q) ** -i)) for i in exponents))
