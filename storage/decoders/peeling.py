"""Decoders that only ever solve a check with one unknown: IED, AGD and TS-AGD."""

from collections.abc import Iterator

from storage.decoders.checks import ParityCheck
from storage.decoders.decoder import Decoder, Schedule

__all__ = ["AGD", "IED", "TSAGD", "ranked_rotations"]


def _peel(schedule: Schedule, checks: ParityCheck, shift: int) -> bool:
    """Peel at one rotation until done or stuck; return whether anything was recovered."""
    before = schedule.pending
    erased, remaining = 0, checks.rotate(before, shift)
    while remaining and remaining != erased:
        erased = remaining
        schedule.iterations += 1
        schedule.operations += len(checks.supports)
        for row, support in enumerate(checks.supports):
            unknowns = support & erased
            if unknowns & remaining and not unknowns & (unknowns - 1):
                remaining ^= unknowns
                position = checks.rotate(unknowns, -shift).bit_length() - 1
                schedule.add(position, checks.rows[row], shift)
    return schedule.pending != before


def ranked_rotations(
    schedule: Schedule, matrices: tuple[ParityCheck, ...]
) -> Iterator[tuple[ParityCheck, int]]:
    """TS-AGD's first stage: matrices and shifts by falling R, the earlier first among equals.

    R is the number of pending erasures that the shift carries onto standard positions.
    """
    pending, period = schedule.pending, schedule.checks.period
    counts = [(pending & mask).bit_count() for h in matrices for mask in h.standard_masks]
    schedule.operations += len(counts)
    for index in sorted(range(len(counts)), key=counts.__getitem__, reverse=True):
        yield matrices[index // period], index % period


class IED(Decoder):
    """Iterative erasure decoding: in each iteration, every check with one unknown solves it."""

    name = "ied"
    treats_rotations_alike = False

    def _solve(self, schedule: Schedule) -> None:
        _peel(schedule, self.checks, 0)


class AGD(Decoder):
    """Automorphism group decoding: when peeling is stuck, rotate by one and peel again."""

    name = "agd"

    def _solve(self, schedule: Schedule) -> None:
        shift = stuck = 0
        while schedule.pending and stuck < self.checks.period:
            # A rotation that made progress has been peeled dry, so it counts as the first stuck.
            stuck = 1 if _peel(schedule, self.checks, shift) else stuck + 1
            shift = (shift + 1) % self.checks.period


class TSAGD(Decoder):
    """Two-stage AGD (Algorithm 3.1): try first the rotations that suit the erasures best.

    It recovers the same patterns as AGD. Given further matrices of the same code, an expanded
    parity-check matrix, it ranks the rotations of them all.
    """

    name = "ts-agd"

    def __init__(self, checks: ParityCheck, *more: ParityCheck) -> None:
        super().__init__(checks)
        self.matrices = checks.expanded_by(more)

    def _solve(self, schedule: Schedule) -> None:
        while schedule.pending:
            rotations = ranked_rotations(schedule, self.matrices)
            if not any(_peel(schedule, checks, shift) for checks, shift in rotations):
                return
