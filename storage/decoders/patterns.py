"""Erasure patterns, taken one from each class of rotations, and counting a decoder's failures."""

import math
from collections.abc import Sequence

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


def _least_rotations(patterns: Array, period: int) -> Array:
    least = patterns.copy()
    for shift in range(1, period):
        np.minimum(least, rotations(patterns, period, shift), out=least)
    return least


def rotation_classes(n: int, weight: int, period: int) -> tuple[Array, Array]:
    """The least mask of each class of patterns with this many erasures, and the classes' sizes."""
    return np.unique(_least_rotations(_all_patterns(n, weight), period), return_counts=True)


def count_failures(decoder: Decoder, erasures: Sequence[int]) -> list[int]:
    """For each number of erasures, how many of all the patterns the decoder cannot finish.

    The counts are exact, though few patterns are decoded: every part of a recovered pattern is
    recovered too, and every pattern fails that holds a set on which the decoder got stuck.
    """
    n = decoder.checks.n
    period = decoder.checks.period if decoder.treats_rotations_alike else 1
    counts, recovered = {}, np.zeros(0, np.int64)
    for weight in sorted(set(erasures), reverse=True):
        patterns, sizes = rotation_classes(n, weight, period)
        parts = (recovered[:, None] & ~(1 << np.arange(n))).ravel()
        succeeds = np.isin(patterns, _least_rotations(parts, period))
        succeeds[~succeeds] = _outcomes(decoder, patterns[~succeeds], period)
        counts[weight], recovered = int(sizes[~succeeds].sum()), patterns[succeeds]
    return [counts[weight] for weight in erasures]


def _outcomes(decoder: Decoder, patterns: Array, period: int) -> Array:
    """Whether the decoder finishes each of these patterns."""
    succeeds = np.ones(len(patterns), bool)
    for index, pattern in enumerate(patterns.tolist()):
        if succeeds[index] and (stuck := decoder.schedule(list(positions_of(pattern))).pending):
            succeeds[index] = False
            # A nearly whole pattern lies in too few others to be worth a search.
            if stuck.bit_count() < pattern.bit_count() - 1:
                for rotated in rotations(np.array(stuck), period, np.arange(period)):
                    succeeds[index:] &= patterns[index:] & rotated != rotated
    return succeeds
