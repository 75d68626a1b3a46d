"""What a background job looks like."""

from typing import Protocol


class Job(Protocol):
    name: str

    async def run_once(self) -> float | None:
        """Does one step. Returns the seconds to pause before the next, or None when idle."""
