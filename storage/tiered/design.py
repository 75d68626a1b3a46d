"""The shortest binary code whose tiers survive the losses that the user names."""

import itertools
from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

from storage.analysis.tiers import griesmer_length
from storage.errors import CodeError
from storage.limits import MAX_SHARDS
from storage.linear.code import LinearCode
from storage.tiered.generator import from_columns, tiered_code, to_columns
from storage.tiered.integer_program import Outcome, shortest_generator

__all__ = ["Design", "design"]

_MAX_PIECES = 8  # the program has 2^pieces variables and as many constraints


class Design(NamedTuple):
    """`code.spec` lists the columns, so it names this very code and needs no solver."""

    code: LinearCode
    #: False if time ran out before every shorter code was ruled out.
    is_shortest: bool


def design(
    losses: Sequence[int],
    pieces: Sequence[int] | None = None,
    *,
    seconds: float = 10,
    votable: bool = False,
) -> Design:
    """The shortest binary code whose tier i, of `pieces[i]` pieces, survives any `losses[i]`.

    Tiers come strongest first and have one piece each by default. With `votable` it is the
    shortest in which each piece has `losses[i]` + 1 majority votes of one shard or two. Raises
    CodeError if the request is impossible, SciPy is missing, or no code is found within `seconds`.
    """
    pieces = [1] * len(losses) if pieces is None else pieces
    _check_request(losses, pieces, seconds)
    separations = [lost + 1 for lost, size in zip(losses, pieces, strict=True) for _ in range(size)]
    generator, is_final = _shortest(separations, pieces[-1], seconds, votable=votable)
    if generator is None:
        limit = f"{MAX_SHARDS} shards" if is_final else f"{seconds:g} seconds"
        raise CodeError(f"no code was found within {limit}")
    columns = sorted(to_columns([generator]), key=lambda column: (column.bit_count() > 1, -column))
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


def _shortest(separations: list[int], weakest: int, seconds: float, *, votable: bool) -> Outcome:
    """Systematic codes come first: they are found sooner, and healthy reads need no decoding."""
    bound = griesmer_length(separations)
    if bound > MAX_SHARDS:
        raise CodeError(f"it needs at least {bound} shards, and a stripe has at most {MAX_SHARDS}")
    solve = partial(shortest_generator, separations, seconds / 2, votable=votable)
    first = solve(lengths=range(bound, MAX_SHARDS + 1), plain=len(separations))
    shorter = range(bound, MAX_SHARDS + 1 if first.generator is None else first.generator.shape[1])
    if not shorter:
        return first._replace(is_final=True)
    # Any code can be made systematic in its weakest tier, which spares the solver its twins.
    # That change of basis may cost it its votes.
    second = solve(lengths=shorter, plain=0 if votable else weakest)
    return first._replace(is_final=second.is_final) if second.generator is None else second


def _dashed(numbers: Sequence[int]) -> str:
    return "-".join(map(str, numbers))
