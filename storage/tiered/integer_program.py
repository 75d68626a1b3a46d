"""The integer program whose optimum is a shortest tiered code (Jung 2015, chapter 3).

There is a variable for each possible column, which counts the shards that hold it, and a
constraint for each message, whose codeword must weigh enough for the strongest piece it touches.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from storage.algebra.field import GF2, Array, Field
from storage.algebra.matrix import directions
from storage.errors import CodeError
from storage.limits import MAX_SHARDS

__all__ = ["Outcome", "shortest_generator"]

_OPTIMAL, _INFEASIBLE = 0, 2  # statuses of scipy.optimize.milp


class Outcome(NamedTuple):
    """The best generator found, if any; `is_final` if the solver proved that none is shorter."""

    generator: Array | None
    is_final: bool


def shortest_generator(
    separations: Sequence[int],
    seconds: float,
    *,
    field: Field = GF2,
    columns: Array | None = None,
    lengths: range = range(1, MAX_SHARDS + 1),
    plain: int = 0,
    votable: bool = False,
) -> Outcome:
    """A row for each of the `separations`, which come strongest first.

    It repeats or leaves out the given `columns`, by default every one there is, and stores the
    last `plain` pieces unchanged. A `votable` binary code gives each piece as many majority votes
    as its separation, each of one shard or two.
    """
    try:
        from scipy.optimize import Bounds, LinearConstraint, milp
    except ImportError:
        raise CodeError("designing a code needs SciPy: install lrcstore[design]") from None
    if votable and field is not GF2:
        raise CodeError(f"majority votes are binary, so a code over {field} cannot be votable")
    messages = directions(field, len(separations))
    columns = messages.T if columns is None else np.unique(columns, axis=1)
    choices = columns.shape[1]
    weights = field.matmul(messages, columns) != 0
    needed = np.take(separations, (messages != 0).argmax(axis=1))
    is_plain = (np.count_nonzero(columns, axis=0) == 1) & columns[len(columns) - plain :].any(0)
    votes, least_votes = _vote_constraints(columns, separations if votable else ())

    def padded(array: Array) -> Array:
        """With zeros for the variables that count pairs of shards."""
        return np.pad(array, [(0, 0)] * (array.ndim - 1) + [(0, votes.shape[1] - choices)])

    is_column = padded(np.ones(choices))
    result = milp(
        is_column,
        integrality=is_column,
        bounds=Bounds(lb=padded(is_plain)),
        constraints=[
            LinearConstraint(padded(weights), lb=needed),
            LinearConstraint(is_column, lb=lengths[0], ub=lengths[-1]),
            LinearConstraint(votes, lb=least_votes),
        ],
        options={"time_limit": seconds},
    )
    copies = None if result.x is None else np.rint(result.x[:choices]).astype(int)
    generator = None if copies is None else columns.repeat(copies, axis=1)
    return Outcome(generator, result.status in (_OPTIMAL, _INFEASIBLE))


def _vote_constraints(columns: Array, separations: Sequence[int]) -> tuple[Array, list[int]]:
    """Rows over the columns' counts and further variables, and the least that each may sum to.

    With the earlier pieces taken out, a vote is a shard that holds the piece alone, or two shards
    that differ in just that piece. A further variable counts the pairs of one kind, and is at most
    the count of either partner. Section 3.3.2 has a big-M condition in its place.
    """
    masks, choices = (1 << np.arange(len(columns)))[::-1] @ columns, columns.shape[1]
    variables = np.eye(choices + 2 ** len(separations) - len(separations) - 1)
    pair_counts = iter(variables[choices:])
    rows, least = [], []
    for piece, separation in enumerate(separations):
        bit = 1 << (len(columns) - 1 - piece)
        holding = (masks % (2 * bit) == np.arange(2 * bit)[:, None]) @ variables[:choices]
        votes = holding[bit]
        for rest in range(1, bit):
            pairs = next(pair_counts)
            rows += [holding[rest] - pairs, holding[bit + rest] - pairs]
            least += [0, 0]
            votes = votes + pairs
        rows.append(votes)
        least.append(separation)
    return np.reshape(rows, (-1, len(variables))), least
