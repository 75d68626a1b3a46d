"""What repairs read: by the planner that the store uses, and at the very least."""

import itertools
import math
from contextlib import suppress
from statistics import fmean
from typing import NamedTuple

import numpy as np

from storage.algebra.field import Array
from storage.algebra.matrix import absorb
from storage.analysis.independence import affordable_size, count_independent
from storage.analysis.survival import loss_patterns
from storage.code import Code
from storage.errors import Unrecoverable
from storage.linear.code import LinearCode
from storage.stripe import Layout

__all__ = ["Locality", "Reads", "full_stripe", "locality", "repair_reads"]

_MOST_PATTERNS = 256
_MOST_DUAL_WORDS = 1 << 16
_SEARCH_BUDGET = 5_000_000


class Reads(NamedTuple):
    """Shards read to rebuild all of so many lost ones, over the patterns that can be repaired.

    It is `exact` if all the patterns were planned, and otherwise comes from a sample.
    """

    losses: int
    mean: float
    most: int
    exact: bool


class Locality(NamedTuple):
    """Any shard follows from `value` others: the least such number if `exact`."""

    value: int
    exact: bool


def full_stripe(code: Code) -> Layout:
    return code.layout(code.stripe_capacity(0))


def repair_reads(code: Code, losses: int, most_patterns: int = _MOST_PATTERNS) -> Reads | None:
    """Plan real repairs. None if no pattern that was tried can be repaired."""
    layout, reads = full_stripe(code), []
    patterns = loss_patterns(layout.stored, losses, most_patterns)
    for lost in patterns:
        with suppress(Unrecoverable):
            reads.append(len(layout.plan_repair(lost, lost).reads))
    exact = len(patterns) == math.comb(len(layout.stored), losses)
    return Reads(losses, fmean(reads), max(reads), exact) if reads else None


def locality(code: Code) -> Locality | None:
    """The true r, which may be below the size of the repair groups. None if a loss is fatal."""
    if code.tolerance == 0:
        return None
    if code.tolerance == code.n - code.k:
        return Locality(code.k, exact=True)  # any k shards are independent
    layout = full_stripe(code)
    planned = {at: len(layout.plan_repair([at], frozenset([at])).reads) for at in layout.stored}
    if not isinstance(code, LinearCode) or code.pieces_per_shard > 1:
        return Locality(max(planned.values()), exact=False)
    if code.q ** (code.n - code.k) <= _MOST_DUAL_WORDS:
        return Locality(_from_all_checks(code), exact=True)
    worst = 0
    for position in sorted(planned, key=planned.__getitem__, reverse=True):
        if planned[position] <= worst:
            break
        fewest = _fewest_reads(code, position, planned[position])
        if fewest is None:
            return Locality(planned[position], exact=False)
        worst = max(worst, fewest)
    return Locality(worst, exact=True)


def _from_all_checks(code: LinearCode) -> int:
    """A shard is rebuilt most cheaply by the lightest check that involves it."""
    combinations = list(itertools.product(range(code.q), repeat=code.n - code.k))
    involved = code.field.matmul(code.field.array(combinations), code.parity_check) != 0
    weights = involved.sum(axis=1)
    return max(int(weights[column].min()) for column in involved.T) - 1


def _fewest_reads(code: LinearCode, position: int, planned: int) -> int | None:
    """Look for a repair cheaper than the planned one. None if that would take too long.

    An independent set determines the shard exactly when adding the shard makes it dependent.
    """
    others: Array = np.delete(code.generator, position, axis=1)
    with_shard = absorb(code.field, np.hstack([code.generator[:, [position]], others])[None], 1)[0]
    if affordable_size(with_shard, 1, _SEARCH_BUDGET) < planned - 1:
        return None
    before, after = (count_independent(code.field, m, 1, planned - 1) for m in (others, with_shard))
    return next((size for size in range(planned) if before[size] != after[size]), planned)
