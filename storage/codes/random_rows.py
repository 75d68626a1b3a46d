"""The endless sequence of rows from which the random codes draw their parity.

A row depends only on the nonce and its own number, so a longer code begins with a shorter one.
"""

import hashlib
import itertools
import math
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from storage.algebra.field import GF256, Array, Field
from storage.errors import CodeError

__all__ = ["RandomRows", "parse_nonce", "screened_numbers"]

_DOMAIN = b"rateless1"
_NONCE_BYTES = 16
# A row passes each condition 255 times in 256, so at this many about one row in 240 passes.
_MOST_CONDITIONS = 1400
_MOST_CANDIDATES = 8192


def parse_nonce(text: str | None) -> bytes:
    if text is not None and not re.fullmatch(rf"[0-9a-f]{{1,{2 * _NONCE_BYTES}}}", text):
        raise CodeError(f"nonce must be up to {2 * _NONCE_BYTES} hexadecimal digits")
    return int(text or "0", 16).to_bytes(_NONCE_BYTES)


@dataclass(frozen=True)
class RandomRows:
    """Uniform rows of `width` coefficients over GF(2) or GF(256)."""

    field: Field
    width: int
    nonce: bytes = bytes(_NONCE_BYTES)

    def take(self, numbers: Iterable[int]) -> Array:
        seeds = (_DOMAIN + self.nonce + number.to_bytes(8) for number in numbers)
        stream = b"".join(hashlib.shake_256(seed).digest(self.width) for seed in seeds)
        coefficients = np.frombuffer(stream, np.uint8) & (self.field.q - 1)
        return self.field.array(coefficients.reshape(-1, self.width))


def screened_numbers(rows: RandomRows) -> Iterator[int]:
    """The numbers, from k up, of the rows that keep a systematic GF(256) code MDS.

    That needs every square submatrix of the parity rows to be regular. Expanding a minor along
    the new row makes it a linear condition whose coefficients are minors already known. The
    sequence ends when the conditions are too many for a row to be found.
    """
    k, number = rows.width, rows.width - 1
    minors: dict[tuple[tuple[int, ...], tuple[int, ...]], int] = {((), ()): 1}
    for parity in itertools.count():
        if math.comb(k + parity, k - 1) > _MOST_CONDITIONS:
            return
        squares = [
            (earlier, columns)
            for size in range(min(parity + 1, k))
            for earlier in itertools.combinations(range(parity), size)
            for columns in itertools.combinations(range(k), size + 1)
        ]
        cofactors = GF256.zeros(k, len(squares))
        for square, (earlier, columns) in enumerate(squares):
            for at, column in enumerate(columns):
                cofactors[column, square] = minors[earlier, columns[:at] + columns[at + 1 :]]
        passed = _first_to_pass(rows, number + 1, cofactors)
        if passed is None:
            return
        number, values = passed
        for (earlier, columns), value in zip(squares, values, strict=True):
            minors[(*earlier, parity), columns] = value
        yield number


def _first_to_pass(rows: RandomRows, start: int, cofactors: Array) -> tuple[int, list[int]] | None:
    for number in range(start, start + _MOST_CANDIDATES):
        (values,) = GF256.matmul(rows.take([number]), cofactors)
        if values.all():
            return number, values.tolist()
    return None
