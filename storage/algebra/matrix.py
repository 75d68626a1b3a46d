"""Gaussian elimination over a finite field."""

import itertools
from collections.abc import Iterable

import numpy as np

from storage.algebra.field import Array, Field

__all__ = [
    "absorb",
    "directions",
    "nonzero_columns",
    "null_space",
    "pivot",
    "rank",
    "row_reduce",
    "span",
]


def nonzero_columns(matrix: Array) -> Array:
    """A flag for each column."""
    return np.asarray(matrix.any(axis=0))


def pivot(field: Field, matrix: Array, row: int, column: int) -> int:
    """Make `column` the unit vector of `row`, in place; return how many rows that changed."""
    changed = 0
    if matrix[row, column] != 1:
        matrix[row] = field.divide(matrix[row], matrix[row, column])
        changed = 1
    others = matrix[:, column].nonzero()[0]
    if len(others) > 1:
        others = others[others != row]
        multiples = field.outer(matrix[others, column], matrix[row])
        matrix[others] = field.subtract(matrix[others], multiples)
        changed += len(others)
    return changed


def row_reduce(
    field: Field, matrix: Array, columns: Iterable[int] | None = None
) -> tuple[Array, list[int]]:
    """Return the reduced matrix and its pivots, taken greedily from `columns` (default: all).

    Row i belongs to pivot i. The rows after those are zero in every one of `columns`.
    """
    reduced = matrix.copy()
    pivots: list[int] = []
    for column in range(matrix.shape[1]) if columns is None else columns:
        top = len(pivots)
        if top == len(reduced):
            break
        candidates = reduced[top:, column].nonzero()[0]
        if len(candidates):
            if below := candidates[0]:
                reduced[[top, top + below]] = reduced[[top + below, top]]
            pivot(field, reduced, top, column)
            pivots.append(column)
    return reduced, pivots


def rank(field: Field, matrix: Array) -> int:
    return len(row_reduce(field, matrix)[1])


def null_space(field: Field, matrix: Array, columns: Iterable[int] | None = None) -> Array:
    """Return rows spanning all x with matrix·x = 0; they hold an identity outside the pivots.

    `columns` lists every column, in the order in which they are to be tried as pivots.
    """
    reduced, pivots = row_reduce(field, matrix, columns)
    free = np.delete(np.arange(matrix.shape[1]), pivots)
    basis = field.zeros(len(free), matrix.shape[1])
    basis[:, free] = field.identity(len(free))
    basis[:, pivots] = field.negative(reduced[: len(pivots), free].T)
    return basis


def span(field: Field, rows: Array) -> Array:
    """Every combination of the rows, beginning with zero."""
    words = field.zeros(1, rows.shape[1])
    for row in rows:
        multiples = field.multiply(field.array(range(field.q))[:, None, None], row)
        words = field.subtract(words, multiples).reshape(-1, len(row))
    return words


def directions(field: Field, length: int) -> Array:
    """In ascending order, the rows that begin with 1 after any zeros: one of each line."""
    vectors = field.array(list(itertools.product(range(field.q), repeat=length)))
    first = vectors[np.arange(len(vectors)), (vectors != 0).argmax(axis=1)]
    chosen: Array = vectors[first == 1]
    return chosen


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
