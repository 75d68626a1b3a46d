"""Majority-vote decoding (Jung 2015, sections 3.1.4 and 3.2.4), which needs no checksums.

A vote for a piece is a set of shards whose XOR is that piece. The votes for one piece share no
shard, so a lost shard silences at most one and a corrupt shard misleads at most one.
"""

import itertools
from collections.abc import Iterator, Sequence
from functools import reduce
from operator import xor
from typing import TypeAlias

import numpy as np

from storage.algebra.field import Array
from storage.analysis.tiers import separation_vector
from storage.buffers import Buffer, byte_views
from storage.code import Code
from storage.errors import CodeError, Unrecoverable
from storage.linear.code import LinearCode
from storage.tiered.generator import to_columns

__all__ = ["MajorityDecoder"]

Vote: TypeAlias = tuple[int, ...]

_SEARCH_BUDGET = 2_000_000  # sets of shards tried for one piece


class MajorityDecoder:
    """Decodes the pieces in order, taking each out of the shards before voting on the next.

    A tier with v `votes` (by default its separation) is right despite f lost and e corrupt shards
    if 2e + f < v. Beyond that a majority can be wrong, and nothing shows it. Raises CodeError
    for a code that has no such votes; its erasures can still be decoded with `Code.decode`.
    """

    def __init__(self, code: Code, votes: Sequence[int] | None = None) -> None:
        if not isinstance(code, LinearCode) or code.q != 2 or code.pieces_per_shard > 1:
            raise CodeError(f"{code.spec} is not a binary code with one piece in each shard")
        self._code, self._tiers = code, code.tiers or (code.k,)
        votes = separation_vector(code) if votes is None else votes
        if len(votes) != len(self._tiers) or min(votes) < 1:
            raise CodeError(f"{code.spec} needs {len(self._tiers)} numbers of votes, all above 0")
        # A wrong piece misleads the votes on all that follow it.
        if any(earlier < later for earlier, later in itertools.pairwise(votes)):
            raise CodeError(f"votes cannot rise from one tier to the next, as in {list(votes)}")
        counts = np.repeat(votes, self._tiers).tolist()
        #: For each data piece, its votes.
        self.plan = tuple(_votes_for(code, piece, count) for piece, count in enumerate(counts))

    def decode(self, shards: Sequence[Buffer | None], size: int, tiers: int | None = None) -> bytes:
        """Return the `size` bytes given to `Code.encode`, or those in the first `tiers` tiers.

        Lost shards are None. Raises Unrecoverable if the votes on some bit are tied.
        """
        code = self._code
        if len(shards) != code.n:
            raise ValueError(f"{code.spec} has {code.n} shards, got {len(shards)}")
        if tiers is not None and not 1 <= tiers <= len(self._tiers):
            raise ValueError(f"tiers must be from 1 to {len(self._tiers)}")
        present = {at: shard for at, shard in enumerate(shards) if shard is not None}
        views = byte_views(list(present.values()), [-(-size // code.k)] * len(present))
        left = {at: np.array(view, np.uint8) for at, view in zip(present, views, strict=True)}
        data = bytearray()
        for piece, votes in enumerate(self.plan[: sum(self._tiers[:tiers])]):
            if len(data) >= size:
                break
            cast = [vote for vote in votes if all(at in left for at in vote)]
            value = _majority([reduce(xor, (left[at] for at in vote)) for vote in cast])
            if value is None:
                raise Unrecoverable(f"the votes on piece {piece} of {code.spec} are tied")
            data += value.tobytes()
            for at in left.keys() & code.generator[piece].nonzero()[0].tolist():
                left[at] = left[at] ^ value
        return bytes(data[:size])


def _majority(ballots: list[Array]) -> Array | None:
    """Bit by bit. None if any bit is tied, as all are when there is no ballot."""
    if not ballots:
        return None
    ones = np.zeros(8 * len(ballots[0]), np.uint16)
    for ballot in ballots:
        ones += np.unpackbits(ballot)
    return None if (2 * ones == len(ballots)).any() else np.packbits(2 * ones > len(ballots))


def _votes_for(code: LinearCode, piece: int, count: int) -> tuple[Vote, ...]:
    search = _Search(to_columns([code.generator[piece:]]), target=1 << (code.k - 1 - piece))
    votes = search.disjoint([at for at in range(code.n) if search.columns[at]], count, ())
    if votes is None:
        verdict = "has no" if search.budget > 0 else "is too long to search for"
        raise CodeError(f"{code.spec} {verdict} {count} disjoint votes on piece {piece}")
    return votes


class _Search:
    """Backtracks, as taking the smallest vote each time can leave too few shards for the rest."""

    def __init__(self, columns: list[int], target: int) -> None:
        self.columns, self._target, self.budget = columns, target, _SEARCH_BUDGET

    def disjoint(self, free: list[int], count: int, previous: Vote) -> tuple[Vote, ...] | None:
        """So many votes among the `free` shards, in order of size and then of position."""
        if not count:
            return ()
        if sum(self.columns[at] >= self._target for at in free) < count:
            return None  # every vote needs a shard that holds the piece
        for size in range(max(1, len(previous)), len(free) // count + 1):
            for vote in self._votes(free, size):
                if size > len(previous) or vote > previous:
                    rest = self.disjoint([at for at in free if at not in vote], count - 1, vote)
                    if rest is not None:
                        return (vote, *rest)
        return None

    def _votes(self, free: list[int], size: int) -> Iterator[Vote]:
        for vote in itertools.combinations(free, size):
            self.budget -= 1
            if self.budget <= 0:
                return
            if reduce(xor, map(self.columns.__getitem__, vote)) == self._target:
                yield vote
