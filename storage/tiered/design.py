"""Finding the shortest tiered code by integer programming (Jung 2015, chapter 3).

There is a variable for each possible column, which counts the shards that hold it, and a
constraint for each message, whose codeword must weigh enough for the strongest tier it touches.
"""

import itertools
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from storage.algebra.field import Array
from storage.analysis.tiers import griesmer_length
from storage.errors import CodeError
from storage.limits import MAX_SHARDS
from storage.linear.code import LinearCode
from storage.tiered.generator import from_columns, most_systematic, tiered_code, to_columns

__all__ = ["MAX_DESIGNED_PIECES", "Design", "design"]

MAX_DESIGNED_PIECES = 8  # the program has 2^pieces variables and as many constraints


class Design(NamedTuple):
    """`code.spec` lists the columns, so it names this very code and needs no solver."""

    code: LinearCode
    #: False if time ran out before every shorter code was ruled out.
    is_shortest: bool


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
    copies, is_shortest = _solve(separations, seconds)
    if copies.sum() > MAX_SHARDS:
        raise CodeError(f"the best code found has {copies.sum()} shards, above {MAX_SHARDS}")
    columns = np.repeat(np.arange(1, len(copies) + 1), copies).tolist()
    tiers = most_systematic(from_columns(columns, pieces))
    spec = f"uep:pieces={_dashed(pieces)},columns={_dashed(to_columns(tiers))}"
    return Design(tiered_code(spec, tiers), is_shortest)


def _check_request(losses: Sequence[int], pieces: Sequence[int], seconds: float) -> None:
    if not losses or len(pieces) != len(losses):
        raise CodeError("losses and pieces need one number for each tier")
    if min(pieces) < 1 or sum(pieces) > MAX_DESIGNED_PIECES:
        raise CodeError(f"every tier needs a piece, and all together at most {MAX_DESIGNED_PIECES}")
    if losses[-1] < 0 or any(a <= b for a, b in itertools.pairwise(losses)):
        raise CodeError("losses must fall from each tier to the next, and not below 0")
    if losses[0] >= MAX_SHARDS:
        raise CodeError(
            f"no stripe survives {losses[0]} losses: it has at most {MAX_SHARDS} shards"
        )
    if not seconds > 0:
        raise CodeError("the time limit must be above 0")


def _solve(separations: list[int], seconds: float) -> tuple[Array, bool]:
    """How often to use each column from 1 up, and whether that is proven to be the least."""
    try:
        from scipy.optimize import LinearConstraint, milp
    except ImportError:
        raise CodeError("designing a code needs SciPy: install lrcstore[design]") from None
    vectors = np.arange(1, 2 ** len(separations))
    is_nonzero = np.bitwise_count(vectors[:, None] & vectors) % 2
    needed = [separations[-int(message).bit_length()] for message in vectors]
    ones = np.ones(len(vectors))
    result = milp(
        ones,
        integrality=ones,
        constraints=[
            LinearConstraint(is_nonzero, lb=needed),
            # Implied by the others, but it lets the solver stop as soon as it meets the bound.
            LinearConstraint(ones, lb=griesmer_length(separations)),
        ],
        options={"time_limit": seconds},
    )
    if result.x is None:
        raise CodeError(f"no code was found within {seconds:g} seconds")
    return np.rint(result.x).astype(int), bool(result.success)


def _dashed(numbers: Sequence[int]) -> str:
    return "-".join(map(str, numbers))
