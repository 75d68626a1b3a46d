"""The shards of one shift-XOR stripe, and how any of them follow from enough others.

Storage nodes use this through plans, so nothing here may import numpy.
"""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from storage.document import Document
from storage.gf import allocate, shift_xor_encode, shift_xor_parity_size, shift_xor_solve
from storage.limits import MAX_SHARDS

__all__ = ["Shape", "read_slopes"]


class Shape(NamedTuple):
    """Positions below `filled` hold data pieces, and position k + i the parity of `slopes[i]`.

    The parities cover the filled pieces only, so those of a one-piece stripe are plain copies.
    """

    k: int
    slopes: tuple[int, ...]
    filled: int
    piece_size: int

    @property
    def stored(self) -> tuple[int, ...]:
        return (*range(self.filled), *range(self.k, self.k + len(self.slopes)))

    def slope(self, position: int) -> int:
        """A data shard is as long as a parity of slope 0."""
        return self.slopes[position - self.k] if position >= self.k else 0

    def shard_size(self, position: int) -> int:
        return shift_xor_parity_size(self.piece_size, self.filled, self.slope(position))

    def derive(self, known: Mapping[int, memoryview], wanted: Sequence[int]) -> list[memoryview]:
        """Compute the `wanted` shards from exactly `filled` others."""
        shards = dict(known)
        if lost := [at for at in range(self.filled) if at not in known]:
            parities = [at for at in known if at >= self.k]
            shards |= {at: allocate(self.piece_size) for at in lost}
            shift_xor_solve(
                [known.get(at) for at in range(self.filled)],
                [self.slope(at) for at in parities],
                [known[at] for at in parities],
                [shards[at] for at in lost],
            )
        if fresh := {at: allocate(self.shard_size(at)) for at in wanted if at not in shards}:
            data = [shards[at] for at in range(self.filled)]
            shift_xor_encode(data, [self.slope(at) for at in fresh], list(fresh.values()))
            shards |= fresh
        return [shards[at] for at in wanted]


def read_slopes(document: Document, k: int) -> tuple[int, ...]:
    slopes = document.get("slopes", list)
    if not all(type(slope) is int and abs(slope) <= MAX_SHARDS for slope in slopes):
        raise ValueError(f"'slopes' must list integers from -{MAX_SHARDS} to {MAX_SHARDS}")
    if not 1 <= len(set(slopes)) == len(slopes) <= MAX_SHARDS - k:
        raise ValueError(f"'slopes' must have from 1 to {MAX_SHARDS - k} entries, all different")
    return tuple(slopes)
