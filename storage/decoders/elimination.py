"""Decoders that solve several unknowns at once: maximum likelihood and submatrix inversion."""

import numpy as np

from storage.algebra.matrix import pivot
from storage.decoders.checks import ParityCheck, positions_of
from storage.decoders.decoder import Decoder, Schedule
from storage.decoders.peeling import ranked_rotations

__all__ = ["MaximumLikelihood", "SubmatrixInversion"]


def _eliminate(schedule: Schedule, checks: ParityCheck, shift: int, owners: dict[int, int]) -> None:
    """Give every erasure a row of its own, and recover those left alone in theirs.

    `owners` maps erasures that have such a row already to it, in rotated positions.
    """
    matrix = checks.rows.copy()
    erased = list(positions_of(checks.rotate(schedule.pending, shift)))
    spare = np.ones(len(matrix), bool)
    spare[list(owners.values())] = False
    for column in [column for column in erased if column not in owners]:
        candidates = (spare & (matrix[:, column] != 0)).nonzero()[0]
        if len(candidates):
            row = owners[column] = int(candidates[0])
            spare[row] = False
            schedule.iterations += 1
            schedule.operations += pivot(checks.field, matrix, row, column)
    unknowns = np.count_nonzero(matrix[:, erased], axis=1)
    schedule.operations += len(owners)
    for column, row in owners.items():
        if unknowns[row] == 1:
            position = checks.rotate(1 << column, -shift).bit_length() - 1
            schedule.add(position, matrix[row], shift)


class MaximumLikelihood(Decoder):
    """Gaussian elimination, which recovers every symbol that the others determine."""

    name = "elimination"

    def _solve(self, schedule: Schedule) -> None:
        _eliminate(schedule, self.checks, 0, {})


class SubmatrixInversion(Decoder):
    """TS-AGD with submatrix inversion (Algorithm 3.3).

    It takes the matrix and rotation that leave the fewest erasures outside the standard
    positions, solves for just those, and reads each of the others off its own row. It gives up
    when more than `limit` are outside. With no limit it equals maximum likelihood, for any code.
    """

    name = "ts-agd"

    def __init__(self, checks: ParityCheck, *more: ParityCheck, limit: int | None = None) -> None:
        super().__init__(checks)
        self.matrices = checks.expanded_by(more)
        self.limit = checks.n if limit is None else limit

    def _solve(self, schedule: Schedule) -> None:
        checks, shift = next(ranked_rotations(schedule, self.matrices))
        outside = schedule.pending & ~checks.standard_masks[shift]
        if outside.bit_count() > self.limit:
            return
        inside = positions_of(checks.rotate(schedule.pending ^ outside, shift))
        # A row can hold two standard positions; only one of them can own it.
        by_row = {checks.standard_rows[column]: column for column in inside}
        schedule.iterations += 1
        _eliminate(schedule, checks, shift, {column: row for row, column in by_row.items()})
