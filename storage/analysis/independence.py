"""Testing very many sets of columns for independence at once.

A shard is `width` adjoining columns. A set of lost shards is recoverable exactly when its columns
of the parity-check matrix are independent.
"""

import math

import numpy as np

from storage.algebra.field import Array, Field
from storage.algebra.matrix import absorb

__all__ = ["affordable_size", "count_independent"]

_OVERHEAD_ROWS = 8  # the bookkeeping for one set costs about as much as this many rows


def affordable_size(matrix: Array, width: int, budget: int) -> int:
    """The largest sets that `count_independent` reaches in about `budget` field operations."""
    rows, shards = len(matrix), matrix.shape[1] // width
    most = min(rows // width, shards)
    for size in range(most):
        budget -= math.comb(shards, size + 1) * (rows - size * width + _OVERHEAD_ROWS) * width**2
        if budget < 0:
            return size
    return most


def count_independent(field: Field, matrix: Array, width: int, largest: int) -> list[int]:
    """How many sets of 0, 1, ..., `largest` shards have independent columns."""
    shards = matrix.shape[1] // width
    # The independent sets of the current size by their last shard, each as what absorbing it
    # leaves of the later shards' columns.
    by_last = {-1: matrix[None]}
    counts = [1]
    for size in range(1, largest + 1):
        grown = {}
        for shard in range(size - 1, shards):
            wanted = width if size == largest else (shards - shard) * width
            parents = [
                sets[:, :, (shard - last - 1) * width :][:, :, :wanted]
                for last, sets in by_last.items()
                if last < shard
            ]
            grown[shard] = absorb(field, np.concatenate(parents), width)
        by_last = grown
        counts.append(sum(map(len, by_last.values())))
    return counts
