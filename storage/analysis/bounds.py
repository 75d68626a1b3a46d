"""The limits on locally repairable codes (Kim 2019, equations 2.2 to 2.6)."""

import math
from fractions import Fraction
from typing import Literal, NamedTuple

import numpy as np

from storage.code import Code
from storage.linear.code import LinearCode

__all__ = [
    "Bound",
    "binary_dimension_bound",
    "bounds",
    "disjoint_groups_bound",
    "distance_bound",
    "shortening_bound",
]


class Bound(NamedTuple):
    """No code `among` these has its `parameter` above `limit`; this one falls `gap` short."""

    equation: str
    among: str
    parameter: Literal["d", "k"]
    limit: int
    gap: int


def bounds(code: Code, d: int, r: int) -> list[Bound]:
    """Those that apply to a code of distance at least d and locality at most r."""
    n, k = code.n, code.k
    limit = distance_bound(n, k, r)
    found = [Bound("2.2", "any code with this n, k and r", "d", limit, limit - d)]
    if not isinstance(code, LinearCode) or code.pieces_per_shard > 1:
        return found  # the others count symbols of GF(q), and these shards hold more
    limits: list[tuple[str, str, int | None]] = [
        ("2.3", f"linear over GF({code.q})", shortening_bound(n, d, r, code.q))
    ]
    if code.q == 2:
        limits.append(("2.4", "binary linear", binary_dimension_bound(n, d, r)))
        if size := _parity_group_size(code):
            among = f"binary, in disjoint groups of {size}"
            limits.append(("2.5" if d % 4 else "2.6", among, disjoint_groups_bound(n, d, size - 1)))
    return found + [
        Bound(equation, among, "k", most, most - k)
        for equation, among, most in limits
        if most is not None
    ]


def distance_bound(n: int, k: int, r: int) -> int:
    """(2.2), Singleton's bound with locality: the largest d over any field."""
    return n - k - math.ceil(k / r) + 2


def shortening_bound(n: int, d: int, r: int, q: int) -> int:
    """(2.3): the largest k over GF(q), since fixing x groups leaves a code of the same distance."""
    return min(x * r + _best_dimension(n - x * (r + 1), d, q) for x in range(n // (r + 1) + 1))


def binary_dimension_bound(n: int, d: int, r: int) -> int | None:
    """(2.4): the largest k of a binary linear code. None where it does not apply."""
    if d < 5 or not 2 <= r <= n / 2 - 2:
        return None
    rate_limit = Fraction(r * n, r + 1)
    return math.floor(rate_limit - min(Fraction(math.log2(1 + r * n / 2)), rate_limit / (r + 2)))


def disjoint_groups_bound(n: int, d: int, r: int) -> int | None:
    """(2.5), and (2.6) when 4 divides d: sphere packing among words whose groups sum to zero."""
    v, rest = divmod(n, r + 1)
    if rest or d % 2:
        return None
    group = [math.comb(r + 1, 2 * pairs) for pairs in range(d // 4 + 1)]
    words = [1] + [0] * (d // 4)  # by half their weight
    for _ in range(v):
        words = [sum(words[s - i] * group[i] for i in range(s + 1)) for s in range(len(words))]
    volume = Fraction(sum(words[: (d - 1) // 4 + 1]))
    if d % 4 == 0:
        volume += Fraction(words[-1], 2 * n // d)
    return r * v - (math.ceil(volume) - 1).bit_length()


def _best_dimension(length: int, d: int, q: int) -> int:
    """An upper bound for linear codes: the lesser of Griesmer's and the sphere-packing bound."""
    punctured = length - (d + 1) % 2
    ball = sum(math.comb(max(punctured, 0), i) * (q - 1) ** i for i in range((d + 1) // 2))
    k, needed = 0, d
    while needed <= length and q ** (k + 1) * ball <= q**punctured:
        k += 1
        needed += -(-d // q**k)
    return k


def _parity_group_size(code: LinearCode) -> int | None:
    """The size of the repair groups, if they are alike, disjoint and each sum to zero."""
    groups = code.repair_groups
    if sorted(at for group in groups for at in group) != list(range(code.n)):
        return None
    if any(np.any(code.generator[:, group].sum(axis=1) % 2) for group in groups):
        return None
    return len(groups[0]) if len(set(map(len, groups))) == 1 else None
