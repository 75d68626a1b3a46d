"""Brute-force answers about a linear code, by an elimination that the product does not share."""

from functools import cache

import numpy as np


@cache
def shard_ranks(code, filled=None):
    """The rank of every set of shards, indexed by bit mask, in a stripe of `filled` pieces."""
    field = code.field
    states, ranks = code.generator[None, :filled], np.zeros(1, int)
    for _ in range(code.n):
        taken, gained = states, ranks
        for _ in range(code.pieces_per_shard):
            column, rest = taken[:, :, 0], taken[:, :, 1:]
            batch, row = np.arange(len(taken)), (column != 0).argmax(axis=1)
            factors = field.divide(column, column[batch, row, None])
            taken = field.subtract(
                rest, field.multiply(factors[:, :, None], rest[batch, None, row])
            )
            gained = gained + column.any(axis=1)
        states = np.concatenate([states[:, :, code.pieces_per_shard :], taken])
        ranks = np.concatenate([ranks, gained])
    return ranks


def mask(positions):
    return sum(1 << position for position in set(positions))


def fewest_reads(code, wanted, missing, filled=None):
    """The size of the smallest set of survivors that determines `wanted`, or None."""
    ranks = shard_ranks(code, filled)
    sets = np.arange(len(ranks))
    sets = sets[sets & mask({*wanted, *missing}) == 0]
    enough = sets[ranks[sets] == ranks[sets | mask(wanted)]]
    return int(np.bitwise_count(enough).min()) if len(enough) else None


def true_margin(code, missing, filled=None):
    ranks = shard_ranks(code, filled)
    left = (len(ranks) - 1) & ~mask(missing)
    fatal = np.flatnonzero(ranks < ranks[-1])
    return int(np.bitwise_count(left & ~fatal).min()) - 1
