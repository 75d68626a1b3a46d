"""Erasure patterns, taken one from each class of rotations, and counting a decoder's failures."""

import math

import numpy as np

from storage.algebra.field import Array
from storage.decoders.checks import positions_of
from storage.decoders.decoder import Decoder

__all__ = ["count_failures", "rotation_classes", "rotations"]

_MAX_PATTERNS = 5_000_000
_MAX_LENGTH = 63  # a pattern is one signed 64-bit mask


def _all_patterns(n: int, weight: int) -> Array:
    if not 0 <= weight <= n <= _MAX_LENGTH or math.comb(n, weight) > _MAX_PATTERNS:
        raise ValueError(
            f"cannot list the ways to erase {weight} of {n} positions: "
            f"the limits are {_MAX_LENGTH} positions and {_MAX_PATTERNS} patterns"
        )
    patterns = np.zeros(1, np.int64)
    for taken in range(weight):
        # In ascending order, the patterns that end below a position form a prefix.
        tops = range(taken, n - weight + taken + 1)
        patterns = np.concatenate([patterns[: math.comb(top, taken)] | 1 << top for top in tops])
    return patterns


def rotations(patterns: Array, period: int, shift: int | Array) -> Array:
    """Rotate the first `period` bits of each mask, by shifts from 0 to period - 1."""
    ring = (1 << period) - 1
    moving = patterns & ring
    return np.asarray((moving << shift | moving >> (period - shift)) & ring | patterns & ~ring)


def rotation_classes(n: int, weight: int, period: int) -> tuple[Array, Array]:
    """The least mask of each class of patterns with this many erasures, and the classes' sizes."""
    patterns = _all_patterns(n, weight)
    least = patterns.copy()
    for shift in range(1, period):
        np.minimum(least, rotations(patterns, period, shift), out=least)
    return np.unique(least, return_counts=True)


def count_failures(decoder: Decoder, erasures: int) -> int:
    """How many of all the patterns with this many erasures the decoder cannot finish."""
    period = decoder.checks.period if decoder.treats_rotations_alike else 1
    patterns, sizes = rotation_classes(decoder.checks.n, erasures, period)
    return sum(
        size
        for pattern, size in zip(patterns.tolist(), sizes.tolist(), strict=True)
        if not decoder.schedule(list(positions_of(pattern))).succeeded
    )
