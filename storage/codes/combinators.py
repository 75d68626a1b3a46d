"""Making a binary locally repairable code out of any binary codes (Kim 2019, chapter 4).

The parts are given by their parity-check matrices, such as a code's `parity_check`.
"""

import numpy as np
from numpy.typing import ArrayLike

from storage.algebra.field import GF2, Array
from storage.algebra.matrix import null_space
from storage.code import Code
from storage.codes.groups import Grid, even_distance, side_by_side
from storage.errors import CodeError
from storage.limits import MAX_SHARDS
from storage.linear.build import code_from_checks
from storage.linear.distance import minimum_distance

__all__ = ["combine_blocks", "combine_halves"]

_SEARCH_BUDGET = 8_000_000


def combine_blocks(first: ArrayLike, last: ArrayLike) -> Code:
    """Theorem 4.3: a code of length r·v on the first r blocks, and one of length v on the last.

    Then k >= k1 + k2 - v and d >= min(d1', d1 + d2), where d1' is the distance among the first
    code's words whose blocks sum to zero.
    """
    head, tail = _checks(first), _checks(last)
    r, rest = divmod(head.shape[1], tail.shape[1])
    if rest:
        raise CodeError("the first code's length must be a multiple of the last code's")
    grid = Grid(head.shape[1] + tail.shape[1], r)
    distance = min(_distance_alone(head, grid), _distance(head) + _distance(tail))
    return _combined("combined-blocks", grid, side_by_side(head, tail), distance)


def combine_halves(half: ArrayLike, r: int) -> Code:
    """Corollary 4.1: the same code on each half of the blocks, for odd r.

    Then k >= 2·k1 - v and d >= min(d1', 2·d1), with d1' as in `combine_blocks`.
    """
    checks = _checks(half)
    if r % 2 == 0:
        raise CodeError("r must be odd, so that the r + 1 blocks fall into halves")
    grid = Grid(2 * checks.shape[1], r)
    distance = min(_distance_alone(checks, grid), 2 * _distance(checks))
    return _combined("combined-halves", grid, side_by_side(checks, checks), distance)


def _checks(rows: ArrayLike) -> Array:
    try:
        checks = GF2.array(rows)
    except ValueError as error:
        raise CodeError(f"not a binary parity-check matrix: {error}") from error
    if checks.ndim != 2 or not 1 <= checks.shape[1] < MAX_SHARDS:
        raise CodeError(f"a parity-check matrix has rows of 1 to {MAX_SHARDS - 1} entries")
    return checks


def _distance(checks: Array) -> int:
    """A lower bound. A code whose only word is zero puts no limit on the result."""
    generator = null_space(GF2, checks)
    if not len(generator):
        return MAX_SHARDS
    return minimum_distance(GF2, generator, 1, at_least=1, budget=_SEARCH_BUDGET).value


def _distance_alone(checks: Array, grid: Grid) -> int:
    """The distance among the words that are zero outside this part."""
    return _distance(np.vstack([checks, grid.checks(GF2)[:, : checks.shape[1]]]))


def _combined(name: str, grid: Grid, checks: Array, distance: int) -> Code:
    return code_from_checks(
        f"{name}:n={grid.n},r={grid.r}",
        GF2,
        grid.checks(GF2, checks),
        distance=even_distance(distance),
        repair_groups=grid.groups,
        rack_sets=grid.blocks,
    )
