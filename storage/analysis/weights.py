"""The number of words of each weight in a linear code."""

import math

import numpy as np

from storage.algebra.field import GF2, Array, Field
from storage.algebra.matrix import nonzero_columns, null_space, span

__all__ = ["weight_distribution"]

_MOST_WORDS = 2**30
_BATCH_DIMENSION = 16  # so that a batch of words stays in the cache


def weight_distribution(generator: Array, field: Field = GF2) -> list[int]:
    """Counts for the weights 0 to n, given independent rows.

    It lists the words of the code or of its dual, and raises ValueError if both are too many.
    """
    used = generator[:, nonzero_columns(generator)]
    k, n = used.shape
    if field.q ** min(k, n - k) > _MOST_WORDS:
        raise ValueError(f"a ({n},{k}) code over {field} and its dual have too many words to count")
    smaller = used if k <= n - k else null_space(field, used)
    counts = _listed_bits(smaller) if field is GF2 else _listed(field, smaller)
    if k > n - k:
        counts = _of_dual(counts, field.q)
    return counts + [0] * (generator.shape[1] - n)


def _listed(field: Field, generator: Array) -> list[int]:
    half, counts = len(generator) // 2, np.zeros(generator.shape[1] + 1, np.int64)
    batch = span(field, generator[half:])
    for offset in span(field, generator[:half]):
        counts += np.bincount(np.count_nonzero(batch != offset, axis=1), minlength=len(counts))
    return [int(count) for count in counts]


def _listed_bits(generator: Array) -> list[int]:
    n = generator.shape[1]
    rows = np.packbits(np.pad(generator, ((0, 0), (0, 64 - n % 64))), axis=1)
    packed = np.ascontiguousarray(rows).view(np.uint64)
    batch, counts = _span_bits(packed[:_BATCH_DIMENSION]).T.copy(), np.zeros(n + 1, np.int64)
    for offset in _span_bits(packed[_BATCH_DIMENSION:]):
        weights = np.bitwise_count(batch ^ offset[:, None]).sum(axis=0, dtype=np.uint16)
        counts += np.bincount(weights, minlength=n + 1)
    return [int(count) for count in counts]


def _span_bits(rows: Array) -> Array:
    words = np.zeros((1, rows.shape[1]), np.uint64)
    for row in rows:
        words = np.vstack([words, words ^ row])
    return words


def _of_dual(counts: list[int], q: int) -> list[int]:
    """MacWilliams: a word of weight w adds the terms of (1 - z)^w (1 + (q - 1)z)^(n - w)."""
    n = len(counts) - 1
    terms, totals = [math.comb(n, j) * (q - 1) ** j for j in range(n + 1)], [0] * (n + 1)
    for count in counts:
        totals = [total + count * term for total, term in zip(totals, terms, strict=True)]
        previous = terms.copy()
        for j in range(1, n + 1):  # trade a factor 1 + (q - 1)z for 1 - z
            terms[j] = previous[j] - previous[j - 1] - (q - 1) * terms[j - 1]
    return [total // totals[0] for total in totals]
