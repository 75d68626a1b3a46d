"""What a drill found. Dumped, these models are the document of `drill --json`."""

import math
from collections.abc import Sequence
from enum import StrEnum
from typing import Literal, NamedTuple, Self

from pydantic import BaseModel, Field, computed_field

from lrcstore.drill.faults import Fault
from lrcstore.models import RepairTotals

EventName = Literal["fault", "detected", "verified", "repair", "healthy"]


class Phase(StrEnum):
    BEFORE = "before"
    DEGRADED = "degraded"
    VERIFYING = "verifying"
    """Kept apart, because the drill's own checks slow the other reads."""
    REPAIRING = "repairing"
    AFTER = "after"


class TimedRead(NamedTuple):
    at: float
    seconds: float
    phase: Phase
    right: bool


class Latency(BaseModel):
    reads: int
    median_ms: float
    p99_ms: float

    @classmethod
    def by_phase(cls, reads: Sequence[TimedRead]) -> dict[Phase, Self]:
        """Of the reads that came back right. Percentiles are by nearest rank."""
        found = {}
        for phase in Phase:
            times = sorted(read.seconds for read in reads if read.phase is phase and read.right)
            if times:
                median, p99 = (times[math.ceil(len(times) * p / 100) - 1] * 1000 for p in (50, 99))
                found[phase] = cls(reads=len(times), median_ms=median, p99_ms=p99)
        return found


class Event(BaseModel):
    name: EventName
    seconds: float
    """Since the steady reads began."""


class Run(BaseModel):
    """One code's drill, filled in as it goes."""

    code: str
    overhead: float
    tolerance: int
    problems: list[str] = []
    killed: list[str] = []
    objects: int = 0
    bytes_uploaded: int = 0
    bytes_verified: int = 0
    wrong_reads: int = 0
    failed_reads: int = 0
    verified_before_repair: bool = False
    shards_lost: int = 0
    repair_bytes_read: int = 0
    repair_bytes_written: int = 0
    repair_bytes_planned: int = 0
    repair_by_decoder: dict[str, RepairTotals] = {}
    repair_seconds: float = 0
    timeline: list[Event] = []
    latency: dict[Phase, Latency] = {}
    reads_skipped: int = 0
    reads: list[TimedRead] = Field(default=[], exclude=True)

    @computed_field  # type: ignore[prop-decorator]
    @property
    def passed(self) -> bool:
        return not self.problems

    @property
    def read_per_byte_rebuilt(self) -> float | None:
        written = self.repair_bytes_written
        return self.repair_bytes_read / written if written else None

    def time_of(self, name: EventName) -> float | None:
        return next((event.seconds for event in self.timeline if event.name == name), None)


class Drill(BaseModel):
    passed: bool
    fault: Fault
    seed: int
    nodes: int
    runs: list[Run]
