"""Two-tier constructions (Morelos-Zaragoza 1992, chapters 3 and 4). Each gives (head, body).

Codes are passed as binary generator matrices, and d1, d2, ... are their distances in order.
"""

from collections.abc import Iterable

import numpy as np

from storage.algebra.field import GF2, Array, ByteField
from storage.algebra.matrix import directions, null_space, rank
from storage.algebra.polynomial import minimal_polynomial, powers_of_x, primitive_powers
from storage.codes.groups import side_by_side
from storage.errors import CodeError
from storage.tiered.generator import Tiers, basis

__all__ = [
    "construction_x",
    "construction_x4",
    "cyclic_sum",
    "nonbinary_family",
    "parity_check_family",
    "u_u_plus_v",
]


def parity_check_family(m: int, extra: int) -> Tiers:
    """Theorem 3, with `extra` for l: a double-error BCH code on the first 2^m - 1 positions,
    inside a Hamming code of length 2^(m + extra) - 1. The separation is at least (5, 3).
    """
    powers = primitive_powers(GF2, m)
    length = powers.shape[1]
    cubes = powers[:, 3 * np.arange(length) % length]
    strong = np.vstack([powers, cubes, GF2.zeros(extra, length)])
    vectors = np.arange(2**m, 2 ** (m + extra))
    weak = GF2.array(vectors >> np.arange(m + extra)[:, None] & 1)
    code = null_space(GF2, np.hstack([strong, np.pad(weak, ((m, 0), (0, 0)))]))
    body = np.pad(null_space(GF2, weak), ((0, 0), (length, 0)))
    return basis(code, modulo=body), body


def nonbinary_family(field: ByteField, errors: int, extra: int) -> Tiers:
    """Theorems 4 and 5 for m = 1: a Reed-Solomon code on the first q - 1 positions, whose last two
    checks are shared with a shortened Hamming code. The separation is at least (2·errors + 1, 3).
    """
    if not (2 <= errors <= field.q // 2 - 1 and extra >= 1):
        raise CodeError(f"over {field} it needs 2 <= errors < {field.q // 2} and extra >= 1")
    length = field.q - 1
    strong = field.exp(np.outer(range(1, 2 * errors + 1), range(length)))
    vectors = directions(field, 2 + extra)
    weak = vectors[vectors[:, 2:].any(axis=1)].T
    checks = np.hstack(
        [np.pad(strong, ((0, extra), (0, 0))), np.pad(weak, ((2 * errors - 2, 0), (0, 0)))]
    )
    # With the weak columns as pivots first, each row is either zero on the strong ones or a head's.
    code = null_space(field, checks, reversed(range(checks.shape[1])))
    is_head = code[:, :length].any(axis=1)
    return code[is_head], code[~is_head]


def construction_x(tail: Array, outer: Array, inner: Array) -> Tiers:
    """The body is `inner`; the head picks its coset in `outer`, and also a word of `tail`.

    The separation is at least (d1 + d2, min(d3, d1 + d2)).
    """
    head = _paired(tail, _cosets(outer, inner))
    return head, np.pad(inner, ((0, 0), (tail.shape[1], 0)))


def construction_x4(
    left_inner: Array, left_outer: Array, right_inner: Array, right_outer: Array
) -> Tiers:
    """Theorem 6: two nested pairs whose cosets are matched. The body is `right_inner`.

    The separation is at least (min(d1, d2 + d4), min(d3, d2 + d4)).
    """
    cosets = _paired(_cosets(left_outer, left_inner), _cosets(right_outer, right_inner))
    left, body = np.split(side_by_side(left_inner, right_inner), [len(left_inner)])
    return np.vstack([left, cosets]), body


def u_u_plus_v(u: Array, v: Array) -> Tiers:
    """The words |u|u+v|, with v as the head."""
    return np.hstack([np.zeros_like(v), v]), np.hstack([u, u])


def cyclic_sum(n: int, head: Iterable[int], body: Iterable[int]) -> Tiers:
    """The direct sum of two cyclic codes of odd length, given the leaders of their nonzeros."""
    powers = powers_of_x(GF2, minimal_polynomial(GF2, n), n)
    return [
        basis(np.vstack([powers[:, -leader * np.arange(n) % n] for leader in leaders]))
        for leaders in (head, body)
    ]


def _cosets(outer: Array, inner: Array) -> Array:
    leaders = basis(outer, modulo=inner)
    if len(leaders) + len(inner) != rank(GF2, outer):
        raise CodeError("the inner code must have independent rows and lie inside the outer one")
    return leaders


def _paired(left: Array, right: Array) -> Array:
    if len(left) != len(right):
        raise CodeError(
            f"the two sides must add as many dimensions, not {len(left)} and {len(right)}"
        )
    return np.hstack([left, right])
