"""Azure's local reconstruction codes over GF(256) (Huang et al. 2012), maximally recoverable.

The k data shards come first, in l groups. Each group has an XOR parity, and g global parities
cover all the data. Maximally recoverable means that it survives every loss that any code of this
shape could: one loss in each group, and g more anywhere.
"""

import hashlib
import math

import numpy as np

from storage.algebra.field import GF256, Array
from storage.algebra.matrix import absorb
from storage.code import Code
from storage.codes.family import Family
from storage.errors import CodeError
from storage.limits import MAX_SHARDS
from storage.linear.code import LinearCode
from storage.linear.distance import Distance

__all__ = ["FAMILY"]

_SUBFIELD_BITS = (1, 2, 4, 8)
_MOST_PATTERNS_SEARCHED = 7000
_MOST_LINES_TRIED = 256


def _from_subfields(sizes: list[int], g: int) -> Array | None:
    """Rows a and a², with each group's values in a multiple of a subfield that is its alone.

    Squaring is linear, so two losses too many are recoverable when the differences among the lost
    values differ. Within a group they do, and two of these multiples share nothing but zero.
    """
    order = next(2**bits - 1 for bits in _SUBFIELD_BITS if 2**bits > max(sizes))
    if g == 2 and len(sizes) > 255 // order:
        return None
    logs = [group + 255 // order * i for group, size in enumerate(sizes) for i in range(size)]
    return GF256.exp(np.outer(range(1, g + 1), logs))


def _from_cauchy(k: int, g: int) -> Array:
    """With a single group the code is MDS: a Cauchy matrix, scaled to have a row of ones."""
    points = GF256.array(range(k + g + 1))
    cauchy = GF256.inverse(GF256.subtract(points[k:, None], points[:k]))
    return GF256.divide(cauchy[1:], cauchy[0])


def _from_search(sizes: list[int], g: int) -> Array | None:
    """Add one column of checks after another, each outside every hyperplane that it can avoid."""
    groups, height = len(sizes), len(sizes) + g
    if math.comb(sum(sizes) + height - 1, height - 1) > _MOST_PATTERNS_SEARCHED:
        return None
    # For every independent set of s columns so far, the checks that vanish on it.
    vanishing = [GF256.zeros(0, height - s, height) for s in range(height)]
    vanishing[0] = GF256.identity(height)[None]
    for column in GF256.identity(height):
        _add_column(vanishing, column)
    found = []
    for index, group in enumerate(np.repeat(range(groups), sizes)):
        normals = vanishing[-1][:, 0]
        coefficients = _avoiding(normals[:, group], normals[:, groups:], seed=index)
        if coefficients is None:
            return None
        _add_column(vanishing, np.concatenate([GF256.identity(groups)[group], coefficients]))
        found.append(coefficients)
    return np.array(found).T


def _add_column(vanishing: list[Array], column: Array) -> None:
    for size in reversed(range(len(vanishing) - 1)):
        checks = vanishing[size]
        values = np.bitwise_xor.reduce(GF256.multiply(checks, column), axis=2, keepdims=True)
        grown = absorb(GF256, np.concatenate([values, checks], axis=2), 1)
        vanishing[size + 1] = np.concatenate([vanishing[size + 1], grown])


def _avoiding(constants: Array, normals: Array, seed: int) -> Array | None:
    """An x with constant + normal·x ≠ 0 wherever the normal is not zero, or None."""
    depends = normals.any(axis=1)
    constants, normals = constants[depends], normals[depends]
    solvable = normals[:, -1] != 0
    for line in range(_MOST_LINES_TRIED):
        # A hash, because no release of any library will change it.
        start = hashlib.shake_128(bytes([seed, line])).digest(normals.shape[1] - 1)
        head = GF256.array(list(start))
        values = constants ^ np.bitwise_xor.reduce(GF256.multiply(normals[:, :-1], head), axis=1)
        barred = GF256.divide(values[solvable], normals[solvable, -1])
        allowed = np.flatnonzero(np.bincount(barred, minlength=256) == 0)
        if len(allowed) and values[~solvable].all():
            return GF256.array([*start, allowed[0]])
    return None


def _build(spec: str, *, k: int, l: int, g: int) -> Code:  # noqa: E741 (the customary name)
    if not 1 <= l <= k or g < 1 or k + l + g > MAX_SHARDS:
        raise CodeError(f"it needs 1 <= l <= k, g >= 1 and k + l + g <= {MAX_SHARDS}")
    members = np.array_split(np.arange(k), l)
    sizes = [len(group) for group in members]
    if l == 1:
        global_rows: Array | None = _from_cauchy(k, g)
    else:
        global_rows = _from_subfields(sizes, g) if g <= 2 else _from_search(sizes, g)
    if global_rows is None:
        raise CodeError("no maximally recoverable code of this shape was found over GF(256)")
    local_columns = np.repeat(GF256.identity(l), sizes, axis=0)
    return LinearCode(
        spec,
        GF256,
        np.hstack([GF256.identity(k), local_columns, global_rows.T]),
        distance=Distance(g + 2, exact=True),
        repair_groups=[[*group, k + index] for index, group in enumerate(members)],
    )


FAMILY = Family(
    name="azure-lrc",
    summary="k data shards in l XOR groups, and g global parities; survives any g + 1 losses",
    build=_build,
    examples=("k=12,l=2,g=2", "k=6,l=2,g=2", "k=7,l=3,g=1", "k=8,l=2,g=3"),
)
