"""The shift-XOR code: a parity is the XOR of the data shards, each shifted by whole words.

The parity of slope d shifts data shard j by d*j words, less the smallest such shift. Any k shards
of which the parities have different slopes give the data back by substitution alone.
"""

from __future__ import annotations

from array import array
from collections.abc import Iterable, Sequence
from functools import lru_cache
from typing import TYPE_CHECKING

from storage.gf._engine import SHIFT_XOR_WORD, shift_xor, substitute

if TYPE_CHECKING:
    from typing_extensions import Buffer

MAX_SLOPE = 4096
_OUT_OF_REACH = -(2**31)
"""A shift that moves all of an input to before the start of the output."""
_MAX_PARITY_SIZE = -_OUT_OF_REACH * SHIFT_XOR_WORD


def shift_xor_parity_size(data_size: int, k: int, slope: int) -> int:
    """The bytes in a parity of k data shards with `data_size` bytes each."""
    if k < 1:
        raise ValueError("the shift-XOR code needs at least one data shard")
    if data_size < 0 or data_size % SHIFT_XOR_WORD:
        raise ValueError(
            f"a data shard needs a multiple of {SHIFT_XOR_WORD} bytes, not {data_size}"
        )
    if abs(slope) > MAX_SLOPE:
        raise ValueError(f"slope {slope} is outside -{MAX_SLOPE}..{MAX_SLOPE}")
    size = data_size + abs(slope) * (k - 1) * SHIFT_XOR_WORD
    if size > _MAX_PARITY_SIZE:
        raise ValueError(f"a parity of {size} bytes is past the limit of {_MAX_PARITY_SIZE}")
    return size


def shift_xor_encode(
    data: Sequence[Buffer], slopes: Sequence[int], parities: Sequence[Buffer]
) -> None:
    """Overwrite `parities[i]` with the parity of slope `slopes[i]`."""
    _check_sizes(data, slopes, parities)
    shift_xor(data, parities, _encoding_shifts(len(data), tuple(slopes)))


def shift_xor_solve(
    data: Sequence[Buffer | None],
    slopes: Sequence[int],
    parities: Sequence[Buffer],
    outputs: Sequence[Buffer],
) -> None:
    """Write the data shards given as None to `outputs`, in order, from as many parities."""
    known = {j: shard for j, shard in enumerate(data) if shard is not None}
    missing = [j for j in range(len(data)) if j not in known]
    if not len(missing) == len(parities) == len(outputs):
        raise ValueError(
            f"{len(missing)} missing shards need as many parities and outputs, "
            f"not {len(parities)} and {len(outputs)}"
        )
    if len(set(slopes)) != len(slopes):
        raise ValueError(f"the slopes {list(slopes)} must all differ")
    shards = known | dict(zip(missing, outputs, strict=True))
    _check_sizes([shards[j] for j in range(len(data))], slopes, parities)

    isolation, substitution = _solving_shifts(len(data), tuple(missing), tuple(slopes))
    shift_xor([*known.values(), *parities], outputs, isolation)
    substitute(outputs, substitution)


@lru_cache(maxsize=256)
def _encoding_shifts(k: int, slopes: tuple[int, ...]) -> bytes:
    return _matrix([_shift(slope, j, k) for j in range(k)] for slope in slopes)


@lru_cache(maxsize=256)
def _solving_shifts(
    k: int, missing: tuple[int, ...], slopes: tuple[int, ...]
) -> tuple[bytes, bytes]:
    """First each output gets one parity less the known shards; then the outputs free each other."""
    known = [j for j in range(k) if j not in missing]
    # Substitution never stalls if the first missing shard is read off the steepest parity.
    pivots = list(zip(missing, sorted(slopes, reverse=True), strict=True))
    isolation = (
        [slope * (j - column) for j in known]
        + [-_shift(slope, column, k) if d == slope else _OUT_OF_REACH for d in slopes]
        for column, slope in pivots
    )
    return _matrix(isolation), _matrix(_substitution_rows(pivots))


def _shift(slope: int, column: int, k: int) -> int:
    return slope * column - min(0, slope * (k - 1))


def _substitution_rows(pivots: Sequence[tuple[int, int]]) -> Iterable[list[int]]:
    """Where each output still holds the others; on the diagonal, how long it must wait for them."""
    delay = previous = 0
    for column, slope in pivots:
        delay += slope * (column - previous)
        previous = column
        yield [delay if j == column else slope * (j - column) for j, _ in pivots]


def _matrix(rows: Iterable[list[int]]) -> bytes:
    return b"".join(array("i", row) for row in rows)


def _check_sizes(data: Sequence[Buffer], slopes: Sequence[int], parities: Sequence[Buffer]) -> None:
    if len(slopes) != len(parities):
        raise ValueError(f"{len(slopes)} slopes were given for {len(parities)} parities")
    sizes = [memoryview(shard).nbytes for shard in data]
    for j, size in enumerate(sizes):
        if size != sizes[0]:
            raise ValueError(f"data shard {j} has {size} bytes, but data shard 0 has {sizes[0]}")
    for slope, parity in zip(slopes, parities, strict=True):
        needed = shift_xor_parity_size(max(sizes, default=0), len(data), slope)
        if (size := memoryview(parity).nbytes) != needed:
            raise ValueError(f"the parity of slope {slope} has {size} bytes, but needs {needed}")
