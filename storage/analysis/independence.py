"""Testing very many sets of columns for independence at once.

A shard is `width` adjoining columns. A set of lost shards is recoverable exactly when its columns
of the parity-check matrix are independent.
"""

import math

import numpy as np

from storage.algebra.field import Array, Field

__all__ = ["absorb", "affordable_size", "count_independent"]

_OVERHEAD_ROWS = 8  # the bookkeeping for one set costs about as much as this many rows


def absorb(field: Field, matrices: Array, width: int) -> Array:
    """Keep the matrices of a batch whose first `width` columns are independent; eliminate those.

    What is left has `width` fewer rows and columns, and its columns are independent exactly when
    they were so together with the absorbed ones.
    """
    for _ in range(width):
        matrices = matrices[matrices[:, :, 0].any(axis=1)]
        batch, row = np.arange(len(matrices)), (matrices[:, :, 0] != 0).argmax(axis=1)
        pivots = matrices[batch, row]
        matrices[batch, row] = matrices[:, 0]
        scaled = field.divide(pivots[:, None, 1:], pivots[:, None, :1])
        matrices = field.subtract(matrices[:, 1:, 1:], field.multiply(matrices[:, 1:, :1], scaled))
    return matrices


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
