"""One memory budget for all transfers.

Nobody waits for memory, so a stalled client cannot block the others and nothing can deadlock.
When memory is short, transfers work in smaller steps, down to a floor that each always has.
"""

from collections.abc import Iterator
from contextlib import contextmanager

from gateway.errors import Busy


class MemoryBudget:
    def __init__(self, total: int) -> None:
        self.total = total
        self.taken = 0
        self.sharers = 0


class Allowance:
    """One transfer's part of the budget."""

    def __init__(self, budget: MemoryBudget, floor: int) -> None:
        self._budget = budget
        self._floor = floor
        self._held = 0
        self._sharing = False

    def can_take(self, size: int) -> bool:
        return self._held + size <= self._floor or size <= self._share_left()

    def take(self, wanted: int) -> int:
        """Grants up to `wanted` bytes. Give back what you hold first unless `can_take`."""
        if wanted > self._floor:
            wanted = min(wanted, max(self._floor, self._share_left()))
        self._change(wanted)
        return wanted

    def give_back(self, size: int) -> None:
        self._change(-size)

    def close(self) -> None:
        self._change(-self._held)
        self._budget.sharers -= self._sharing

    def _share_left(self) -> int:
        budget = self._budget
        budget.sharers += not self._sharing
        self._sharing = True
        # Half of what is free at most, since transfers that stall give nothing back for a while.
        free = budget.total - budget.taken
        return min(budget.total // budget.sharers - self._held, free // 2)

    def _change(self, size: int) -> None:
        self._held += size
        self._budget.taken += size


class Admission:
    """Lets a bounded number of transfers in, which bounds the sum of their floors."""

    def __init__(self, budget: MemoryBudget, what: str, limit: int, floor: int) -> None:
        self._budget = budget
        self._what = what
        self._limit = limit
        self._floor = floor
        self._active = 0

    @contextmanager
    def admit(self) -> Iterator[Allowance]:
        if self._active >= self._limit:
            raise Busy(f"this gateway runs {self._limit} {self._what} at once; try again shortly")
        allowance = Allowance(self._budget, self._floor)
        self._active += 1
        try:
            yield allowance
        finally:
            self._active -= 1
            allowance.close()
