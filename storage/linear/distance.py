"""The fewest shards whose loss destroys data, found within a budget of work."""

from typing import NamedTuple

import numpy as np

from storage.algebra.field import Array, Field
from storage.algebra.matrix import absorb, null_space, row_reduce, span

__all__ = ["Distance", "minimum_distance"]


class Distance(NamedTuple):
    """The minimum distance in shards if `exact`, else a proven lower bound on it."""

    value: int
    exact: bool


def minimum_distance(
    field: Field, generator: Array, pieces_per_shard: int, *, at_least: int, budget: int
) -> Distance:
    """Improve on a known lower bound, holding about `budget` field elements at most.

    The answer is 0 when the rows are dependent. Whether it is 0, 1 or more is always exact.
    """
    reduced, pivots = row_reduce(field, generator)
    if len(pivots) < len(generator):
        return Distance(0, exact=True)
    at_most = _lightest(reduced, pieces_per_shard)
    if at_most <= max(at_least, 1):
        return Distance(at_most, exact=True)
    if field.q ** len(reduced) * reduced.shape[1] <= budget:
        return Distance(_lightest(span(field, reduced)[1:], pieces_per_shard), exact=True)
    checks = null_space(field, reduced)
    found = _smallest_dependent_set(field, checks, pieces_per_shard, at_most, budget)
    return found if found.exact else Distance(max(found.value, at_least), exact=False)


def _lightest(words: Array, pieces_per_shard: int) -> int:
    return int(words.reshape(len(words), -1, pieces_per_shard).any(axis=2).sum(axis=1).min())


def _smallest_dependent_set(
    field: Field, checks: Array, pieces_per_shard: int, at_most: int, budget: int
) -> Distance:
    """Try all sets of one shard, then of two, and so on, each size in one batch.

    Every set carries the checks that are left once its own columns have been eliminated.
    """
    shards = np.arange(checks.shape[1] // pieces_per_shard)
    remaining, last = checks[None], np.array([-1])
    for size in range(1, at_most):
        parents, last = np.nonzero(last[:, None] < shards)
        by_shard = remaining.reshape(*remaining.shape[:2], len(shards), pieces_per_shard)
        added = by_shard[parents, :, last]
        if len(absorb(field, added, pieces_per_shard)) < len(added):
            return Distance(size, exact=True)
        if size + 1 == at_most:
            break
        if len(parents) * checks.size > budget:
            return Distance(size + 1, exact=False)
        remaining = absorb(field, np.dstack([added, remaining[parents]]), pieces_per_shard)
    return Distance(at_most, exact=True)
