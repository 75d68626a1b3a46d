"""Where things go in the report's latency chart. The template draws them."""

import math
from itertools import groupby
from typing import NamedTuple

from lrcstore.drill.results import Drill, Phase, Run, TimedRead

_MAX_DOTS = 3000
_MAX_TIME_TICKS = 8


class Dot(NamedTuple):
    x: float
    y: float
    right: bool


class Band(NamedTuple):
    x: float
    width: float
    phase: Phase


class Axes:
    """Shared by all runs, so that their charts compare. Positions are percentages."""

    def __init__(self, drill: Drill) -> None:
        reads = [read for run in drill.runs for read in run.reads]
        times = [event.seconds for run in drill.runs for event in run.timeline]
        self._span = max([1, *times, *(read.at for read in reads)]) * 1.01
        powers = [_power(read) for read in reads] or [0]
        self._low = math.floor(min(powers))
        self._high = math.floor(max(powers)) + 1

    def x(self, seconds: float) -> float:
        return round(100 * seconds / self._span, 2)

    def time_ticks(self) -> list[tuple[float, str]]:
        steps = (digit * 10**power for power in range(7) for digit in (1, 2, 5))
        step = next(step for step in steps if self._span / step <= _MAX_TIME_TICKS)
        return [(self.x(at), f"{at} s") for at in range(0, math.ceil(self._span), step)]

    def latency_ticks(self) -> list[tuple[float, str]]:
        powers = range(self._low, self._high + 1)
        return [(self._y(p), f"{10**p:g} ms" if p < 3 else f"{10 ** (p - 3)} s") for p in powers]

    def dots(self, run: Run) -> list[Dot]:
        """A long run is thinned to the worst read of each stretch, so no spike is lost."""
        reads = sorted(run.reads)
        step = math.ceil(len(reads) / _MAX_DOTS) or 1
        worst = (
            max(reads[start : start + step], key=lambda read: (not read.right, read.seconds))
            for start in range(0, len(reads), step)
        )
        return [Dot(self.x(read.at), self._y(_power(read)), read.right) for read in worst]

    def bands(self, run: Run) -> list[Band]:
        reads = sorted(run.reads)
        firsts = [next(group) for _, group in groupby(reads, key=lambda read: read.phase)]
        return [
            Band(self.x(first.at), self.x(end.at - first.at), first.phase)
            for first, end in zip(firsts, firsts[1:] + reads[-1:], strict=True)
        ]

    def _y(self, power: float) -> float:
        return round(100 * (self._high - power) / (self._high - self._low), 2)


def _power(read: TimedRead) -> float:
    """The read took ten to this power milliseconds."""
    return math.log10(max(read.seconds * 1000, 0.1))
