"""What a drill is to do, and whom it answers to."""

from dataclasses import dataclass
from typing import Protocol

from lrcstore.drill.faults import Fault
from lrcstore.drill.results import Event, Run


@dataclass(frozen=True)
class Scenario:
    fault: Fault
    kill: int
    """How many nodes, or for Fault.RACK how many racks."""
    seed: int
    hold_seconds: float = 1.5
    """How long the steady reads run alone before the fault, after it and after the repair."""
    patience_seconds: float = 90


class Operator(Protocol):
    """Whoever watches the drill."""

    def doing(self, activity: str) -> None: ...

    def reached(self, run: Run, event: Event) -> None: ...

    def confirm(self, question: str) -> bool: ...
