"""How many of the ways to lose t shards destroy data, for every t."""

import itertools
import math
import random
from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from storage.algebra.field import Array
from storage.algebra.matrix import absorb, row_reduce
from storage.analysis.independence import affordable_size, count_independent
from storage.code import Code
from storage.linear.code import LinearCode
from storage.linear.distance import Distance

__all__ = ["FULL_EFFORT", "Level", "loss_patterns", "survival", "true_distance"]

#: Field operations: enough to count every pattern of a (24,12) code.
FULL_EFFORT = 200_000_000
_FEWEST_SAMPLES, _MOST_SAMPLES = 16, 4000
_MOST_REDUCTIONS = 400
_OPERATIONS_A_PIVOT = 5000  # what the interpreter's share of one pivot is worth
_OPERATIONS_A_QUESTION = 100_000  # and one call of `Code.recoverable`
_RARE = 1e-3  # sampling sees too few cases of a smaller share


class Level(NamedTuple):
    """Of all `patterns` of so many `losses`, `fatal` destroy data: an estimate unless `exact`.

    Even an estimate is above zero only if a fatal pattern is known to exist.
    """

    losses: int
    patterns: int
    fatal: int
    exact: bool

    @property
    def survived(self) -> float:
        return (self.patterns - self.fatal) / self.patterns


def survival(code: Code, effort: int = FULL_EFFORT) -> list[Level]:
    """The levels from no loss to n - k + 1 losses, which no code survives."""
    spare = code.n - code.k
    levels = [Level(t, math.comb(code.n, t), 0, True) for t in range(code.tolerance + 1)]
    if code.tolerance < spare:
        if isinstance(code, LinearCode):
            levels += _counted(code, effort)[len(levels) :]
            levels += _estimated(code, levels[-1], effort)
        else:
            levels += [_asked(code, t, effort) for t in range(len(levels), spare + 1)]
    patterns = math.comb(code.n, spare + 1)
    return [*levels, Level(spare + 1, patterns, patterns, True)]


def true_distance(code: Code, levels: list[Level]) -> Distance:
    """The fewest losses not proven harmless; exact if so many are known to be fatal."""
    first = next(level for level in levels if level.fatal or not level.exact)
    return Distance(first.losses, exact=first.fatal > 0 or code.tolerance_is_exact)


def loss_patterns(positions: tuple[int, ...], losses: int, most: int) -> list[frozenset[int]]:
    """All the ways to lose so many of the positions, or a seeded sample of `most` of them."""
    if math.comb(len(positions), losses) <= most:
        return [frozenset(lost) for lost in itertools.combinations(positions, losses)]
    chance = random.Random(losses)
    return [frozenset(chance.sample(positions, losses)) for _ in range(most)]


def _asked(code: Code, losses: int, effort: int) -> Level:
    """A code that has no matrix can only be asked about one pattern at a time."""
    most = max(_FEWEST_SAMPLES, effort // _OPERATIONS_A_QUESTION)
    tried, patterns = loss_patterns(tuple(range(code.n)), losses, most), math.comb(code.n, losses)
    fatal = sum(not code.recoverable(lost) for lost in tried)
    return Level(losses, patterns, fatal * patterns // len(tried), len(tried) == patterns)


def _counted(code: LinearCode, effort: int) -> list[Level]:
    checks, width = code.parity_check, code.pieces_per_shard
    largest = affordable_size(checks, width, effort)
    if largest <= code.tolerance:
        return []
    return [
        Level(losses, math.comb(code.n, losses), math.comb(code.n, losses) - survived, True)
        for losses, survived in enumerate(count_independent(code.field, checks, width, largest))
    ]


def _estimated(code: LinearCode, known: Level, effort: int) -> list[Level]:
    """The levels after the last exact one.

    Durability hangs on the first fatal patterns, which may be one in millions and escape
    sampling. Each of them covers a light codeword, so those are looked for directly.
    """
    if known.losses == code.n - code.k:
        return []
    light = _light_words(code, effort)
    share, levels = known.fatal / known.patterns, []
    for losses, hazard in enumerate(_hazards(code, effort), start=1):
        if losses <= known.losses:
            continue
        patterns = math.comb(code.n, losses)
        share += (1 - share) * hazard
        covering = sum(
            count * math.comb(code.n - weight, losses - weight)
            for weight, count in light.items()
            if weight <= losses
        )
        fatal = max(math.ceil(share * patterns), covering if covering < _RARE * patterns else 0)
        share = fatal / patterns
        levels.append(Level(losses, patterns, min(fatal, patterns), False))
    return levels


def _hazards(code: LinearCode, effort: int) -> Iterator[float]:
    """For t from 1 to n - k, the chance that loss t is fatal when those before it were not.

    Shards are lost in many random orders, and at each step every shard left is tried as the next.
    """
    checks, width = code.parity_check, code.pieces_per_shard
    samples = effort // (checks.size * len(checks))
    samples = max(_FEWEST_SAMPLES, min(_MOST_SAMPLES, samples))
    alive = np.stack([checks[:, columns] for columns in _shuffled_columns(code, samples)])
    for left in range(code.n, code.k, -1):
        rows = alive.shape[1]
        tried = alive.reshape(-1, rows, left, width).swapaxes(1, 2).reshape(-1, rows, width)
        yield 1 - len(absorb(code.field, tried, width)) / len(tried) if len(tried) else 1.0
        alive = absorb(code.field, alive, width)


def _light_words(code: LinearCode, effort: int) -> dict[int, int]:
    """About how many sets of each size are the shards in which some codeword is not zero.

    A generator matrix reduced on random columns has any given light word as a row every few
    dozen tries (Prange's information set decoding). Where the tries are too few to see them all,
    the numbers seen just once and just twice tell how many were missed (Chao's estimator).
    """
    generator = code.generator
    reductions = effort // (len(generator) * (generator.size + _OPERATIONS_A_PIVOT))
    sightings: Counter[bytes] = Counter()
    for columns in _shuffled_columns(code, max(1, min(_MOST_REDUCTIONS, reductions))):
        words = row_reduce(code.field, generator, columns.tolist())[0]
        sightings.update({bytes(word.reshape(code.n, -1).any(axis=1)) for word in words})
    seen = Counter((sum(support), times) for support, times in sightings.items())
    return {
        weight: found + seen[weight, 1] * (seen[weight, 1] - 1) // (2 * seen[weight, 2] + 2)
        for weight, found in Counter(map(sum, sightings)).items()
    }


def _shuffled_columns(code: LinearCode, count: int) -> Iterator[Array]:
    chance = np.random.default_rng(0)
    by_shard = np.arange(code.generator.shape[1]).reshape(code.n, -1)
    return (chance.permutation(by_shard).ravel() for _ in range(count))
