"""Random, Micro-Random and Stepping-Random codes (Chong 2016, chapters 3 to 7).

Only screening proves a distance. Any more than that is searched for in the rows that were drawn.
"""

import itertools

import numpy as np

from storage.algebra.field import GF2, GF256, Array, Field
from storage.code import Code
from storage.codes.family import Family, require_parity
from storage.codes.random_rows import RandomRows, parse_nonce, screened_numbers
from storage.errors import CodeError
from storage.limits import MAX_PIECES
from storage.linear.code import LinearCode

__all__ = ["MICRO_RANDOM", "RANDOM", "STEPPING_RANDOM"]

_USUAL_ALPHA = 10  # one spare shard is then ten spare rows, enough 999 times in 1000


def _field(q: int | None, usual: Field) -> Field:
    if q not in (None, GF2.q, GF256.q):
        raise CodeError("q must be 2 or 256")
    return usual if q is None else GF2 if q == GF2.q else GF256


def _generator(first: Array, further: Array) -> Array:
    """Each stored piece is a row here, and a column of the generator matrix."""
    return np.vstack([first, further]).T


def _random(spec: str, *, n: int, k: int, q: int | None = None, nonce: str | None = None) -> Code:
    require_parity(n, k)
    rows = RandomRows(_field(q, GF256), k, parse_nonce(nonce))
    screened = list(itertools.islice(screened_numbers(rows), n - k)) if rows.field is GF256 else []
    following = screened[-1] + 1 if screened else k
    parity = rows.take([*screened, *range(following, following + n - k - len(screened))])
    generator = _generator(rows.field.identity(k), parity)
    return LinearCode(spec, rows.field, generator, distance=len(screened) + 1, rateless=True)


def _micro_random(
    spec: str,
    *,
    n: int,
    k: int,
    alpha: int | None = None,
    q: int | None = None,
    nonce: str | None = None,
) -> Code:
    require_parity(n, k)
    pieces = _USUAL_ALPHA if alpha is None else alpha
    if not 1 <= pieces * n <= MAX_PIECES:
        raise CodeError(f"alpha (by default {_USUAL_ALPHA}) must be from 1 to {MAX_PIECES} / n")
    rows = RandomRows(_field(q, GF2), pieces * k, parse_nonce(nonce))
    generator = _generator(
        rows.field.identity(pieces * k), rows.take(range(pieces * k, pieces * n))
    )
    return LinearCode(spec, rows.field, generator, pieces_per_shard=pieces, rateless=True)


def _stepping_random(spec: str, *, n: int, k: int, nonce: str | None = None) -> Code:
    require_parity(n, k)
    steps, run = GF2.zeros(k, k), -(-k // 2)
    for index, row in enumerate(steps):
        start, longer = divmod(index, 2)
        row[start : start + run + longer] = 1
    parity = RandomRows(GF2, k, parse_nonce(nonce)).take(range(k, n))
    return LinearCode(spec, GF2, _generator(steps, parity), rateless=True)


RANDOM = Family(
    name="random",
    summary="random parity that can be added later; reads finish with the first nodes to answer",
    build=_random,
    examples=("n=8,k=6", "n=14,k=10", "n=12,k=4,q=2"),
)

MICRO_RANDOM = Family(
    name="micro-random",
    summary="as random, but XOR only; needs about one shard more than Reed-Solomon",
    build=_micro_random,
    examples=("n=9,k=6",),
)

STEPPING_RANDOM = Family(
    name="stepping-random",
    summary="XOR only, with sliding sums in place of data shards; every read decodes",
    build=_stepping_random,
    examples=("n=12,k=6",),
)
