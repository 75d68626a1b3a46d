"""Finding the shortest tiered code by integer programming (Jung 2015, chapter 3).

There is a variable for each possible column, which counts the shards that hold it, and a
constraint for each message, whose codeword must weigh enough for the strongest tier it touches.
"""

import itertools
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from storage.analysis.tiers import griesmer_length
from storage.errors import CodeError
from storage.limits import MAX_SHARDS
from storage.linear.code import LinearCode
from storage.tiered.generator import from_columns, tiered_code

__all__ = ["Design", "design"]

_MAX_PIECES = 8  # the program has 2^pieces variables and as many constraints
_OPTIMAL, _INFEASIBLE = 0, 2  # statuses of scipy.optimize.milp


class Design(NamedTuple):
    """`code.spec` lists the columns, so it names this very code and needs no solver."""

    code: LinearCode
    #: False if time ran out before every shorter code was ruled out.
    is_shortest: bool


class _Outcome(NamedTuple):
    """The best columns found, if any; `is_final` if the solver proved that none are better."""

    columns: list[int]
    is_final: bool


def design(
    losses: Sequence[int], pieces: Sequence[int] | None = None, *, seconds: float = 10
) -> Design:
    """The shortest binary code whose tier i, of `pieces[i]` pieces, survives any `losses[i]`.

    Tiers come strongest first and have one piece each by default. Raises CodeError if the
    request is impossible, SciPy is missing, or no code at all is found within `seconds`.
    """
    pieces = [1] * len(losses) if pieces is None else pieces
    _check_request(losses, pieces, seconds)
    separations = [lost + 1 for lost, size in zip(losses, pieces, strict=True) for _ in range(size)]
    columns, is_final = _shortest(separations, pieces[-1], seconds)
    if not columns:
        limit = f"{MAX_SHARDS} shards" if is_final else f"{seconds:g} seconds"
        raise CodeError(f"no code was found within {limit}")
    columns.sort(key=lambda column: (column.bit_count() > 1, -column))
    spec = f"uep:pieces={_dashed(pieces)},columns={_dashed(columns)}"
    return Design(tiered_code(spec, from_columns(columns, pieces)), is_final)


def _check_request(losses: Sequence[int], pieces: Sequence[int], seconds: float) -> None:
    if not losses or len(pieces) != len(losses):
        raise CodeError("losses and pieces need one number for each tier")
    if min(pieces) < 1 or sum(pieces) > _MAX_PIECES:
        raise CodeError(f"every tier needs a piece, and all together at most {_MAX_PIECES}")
    if losses[-1] < 0 or any(a <= b for a, b in itertools.pairwise(losses)):
        raise CodeError("losses must fall from each tier to the next, and not below 0")
    if not seconds > 0:
        raise CodeError("the time limit must be above 0")


def _shortest(separations: list[int], weakest: int, seconds: float) -> _Outcome:
    """Systematic codes come first: they are found sooner, and healthy reads need no decoding."""
    bound = griesmer_length(separations)
    if bound > MAX_SHARDS:
        raise CodeError(f"it needs at least {bound} shards, and a stripe has at most {MAX_SHARDS}")
    first = _solve(separations, range(bound, MAX_SHARDS + 1), seconds / 2, plain=len(separations))
    shorter = range(bound, len(first.columns) or MAX_SHARDS + 1)
    if not shorter:
        return _Outcome(first.columns, is_final=True)
    # Any code can be made systematic in its weakest tier, which spares the solver its twins.
    second = _solve(separations, shorter, seconds / 2, plain=weakest)
    return _Outcome(second.columns or first.columns, second.is_final)


def _solve(separations: list[int], lengths: range, seconds: float, *, plain: int) -> _Outcome:
    """Look among the codes that store their last `plain` pieces unchanged."""
    try:
        from scipy.optimize import Bounds, LinearConstraint, milp
    except ImportError:
        raise CodeError("designing a code needs SciPy: install lrcstore[design]") from None
    vectors = np.arange(1, 2 ** len(separations))
    is_nonzero = np.bitwise_count(vectors[:, None] & vectors) % 2
    needed = [separations[-int(message).bit_length()] for message in vectors]
    ones = np.ones(len(vectors))
    result = milp(
        ones,
        integrality=ones,
        bounds=Bounds(lb=(np.bitwise_count(vectors) == 1) & (vectors < 2**plain)),
        constraints=[
            LinearConstraint(is_nonzero, lb=needed),
            LinearConstraint(ones, lb=lengths[0], ub=lengths[-1]),
        ],
        options={"time_limit": seconds},
    )
    columns = [] if result.x is None else vectors.repeat(np.rint(result.x).astype(int)).tolist()
    return _Outcome(columns, result.status in (_OPTIMAL, _INFEASIBLE))


def _dashed(numbers: Sequence[int]) -> str:
    return "-".join(map(str, numbers))
