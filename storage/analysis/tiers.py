"""What each tier of a tiered code survives, and how short such a code could be.

A tier's separation is the least weight of a codeword in which that tier is not zero. The tier
survives f lost and e corrupt shards whenever 2e + f is less. Tiers are listed strongest first.
"""

import itertools
import math
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from storage.algebra.field import Array, Field
from storage.analysis.weights import weight_distribution
from storage.code import Code
from storage.linear.code import LinearCode

__all__ = [
    "LengthBound",
    "Tier",
    "griesmer_length",
    "hamming_redundancy",
    "length_bounds",
    "masnick_wolf_length",
    "measure_rows",
    "measure_tiers",
    "separation_vector",
]


class Tier(NamedTuple):
    """`fatal` counts the words of weight `separation` that touch this tier's `pieces`.

    In a binary code that is the number of ways to lose so many shards and part of the tier.
    """

    pieces: int
    separation: int
    fatal: int


class LengthBound(NamedTuple):
    """No binary linear code with these tiers has n below `limit`; this one is `gap` longer."""

    name: str
    limit: int
    gap: int


@lru_cache(maxsize=64)
def measure_tiers(code: Code) -> tuple[Tier, ...]:
    if not isinstance(code, LinearCode) or code.q != 2 or code.pieces_per_shard > 1:
        raise ValueError(f"{code.spec} is not a binary code with one piece in each shard")
    return measure_rows(code.field, code.generator, code.tiers or (code.k,))


def measure_rows(field: Field, generator: Array, sizes: Sequence[int]) -> tuple[Tier, ...]:
    """Exact figures: a tier's lightest words are those that the code without it lacks."""
    everything = weight_distribution(generator, field)
    distance = next(weight for weight, count in enumerate(everything) if weight and count)
    tiers: list[Tier] = []
    for pieces in sizes:
        first = sum(tier.pieces for tier in tiers)
        if first + pieces == len(generator) and all(tier.separation > distance for tier in tiers):
            # The lightest words touch no other tier, which spares listing those.
            tiers.append(Tier(pieces, distance, everything[distance]))
            break
        others = weight_distribution(np.delete(generator, slice(first, first + pieces), 0), field)
        weight = next(w for w, count in enumerate(everything) if count > others[w])
        tiers.append(Tier(pieces, weight, everything[weight] - others[weight]))
    return tuple(tiers)


def separation_vector(code: Code) -> tuple[int, ...]:
    return tuple(tier.separation for tier in measure_tiers(code))


def length_bounds(n: int, tiers: Sequence[Tier]) -> list[LengthBound]:
    separations = [tier.separation for tier in tiers for _ in range(tier.pieces)]
    limits = {"Griesmer": griesmer_length(separations)}
    if len(tiers) == 2 and tiers[0].separation >= tiers[1].separation:
        k, (strong, weak) = len(separations), ((tier.separation - 1) // 2 for tier in tiers)
        limits["Hamming"] = next(
            length
            for length in itertools.count(k)
            if length - k >= hamming_redundancy(length, tiers[0].pieces, strong, weak)
        )
    return [LengthBound(name, limit, n - limit) for name, limit in limits.items()]


def griesmer_length(separations: Sequence[int], q: int = 2) -> int:
    """The least n that could give each piece its separation (Jung 2015, Theorem 3.1)."""
    return sum(-(-s // q**i) for i, s in enumerate(sorted(separations, reverse=True)))


def hamming_redundancy(n: int, head: int, strong: int, weak: int, q: int = 2) -> int:
    """The least n - k to correct `weak` errors in all pieces and `strong` in `head` of them.

    This is equation 3.5 of Morelos-Zaragoza 1992.
    """
    volume = sum(
        math.comb(n - head, outside) * math.comb(head, errors - outside) * (q - 1) ** errors
        for errors in range(strong + 1)
        for outside in range(min(errors, weak) + 1)
    )
    return next(checks for checks in itertools.count() if q**checks >= volume)


def masnick_wolf_length(k: int) -> int:
    """A length at which k pieces are sure to reach the separations 2k + 1, ..., 5, 3."""

    def forbidden(n: int) -> int:
        spared = sum(math.comb(n - 1 - k + i, 2 * i - 1) for i in range(2, k + 1))
        return sum(math.comb(n - 1, i) for i in range(2 * k)) - spared

    return next(n for n in itertools.count(2 * k + 1) if 2 ** (n - k) > forbidden(n))
