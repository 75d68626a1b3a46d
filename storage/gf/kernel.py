"""A matrix over a finite field, prepared to be run over buffers."""

from collections.abc import Collection, Sequence
from typing import Self

from storage.gf._engine import Program


class Kernel(Program):
    """Computes `outputs[i] = sum(rows[i][j] * inputs[j])` in GF(2), GF(3) or GF(256).

    A kernel is immutable, and any number of threads may call `run(inputs, outputs)` at once.

    In GF(3) the operands named in `raw_inputs` and `raw_outputs` hold plain bytes and the others
    packed trits. In the other fields every operand holds plain bytes, named or not.
    """

    __slots__ = ()

    def __new__(
        cls,
        q: int,
        rows: Sequence[Sequence[int]],
        *,
        raw_inputs: Collection[int] = (),
        raw_outputs: Collection[int] = (),
    ) -> Self:
        height = len(rows)
        width = len(rows[0]) if height else 0
        matrix = b"".join(_coefficients(q, index, row, width) for index, row in enumerate(rows))
        raw = _flags("input", raw_inputs, width) + _flags("output", raw_outputs, height)
        return super().__new__(cls, q, height, width, matrix, raw)


def _coefficients(q: int, index: int, row: Sequence[int], width: int) -> bytes:
    if len(row) != width:
        raise ValueError(f"row {index} has {len(row)} coefficients, but row 0 has {width}")
    try:
        # Given an array itself, bytes() would copy its memory rather than its values.
        return bytes(iter(row))
    except ValueError:
        stray = next(value for value in row if not 0 <= value < q)
        raise ValueError(f"row {index} holds {stray}, which is not in GF({q})") from None


def _flags(role: str, chosen: Collection[int], count: int) -> bytes:
    flags = bytearray(count)
    for index in chosen:
        if not 0 <= index < count:
            raise ValueError(f"raw_{role}s names {role} {index}, but there are {count} {role}s")
        flags[index] = True
    return bytes(flags)
