"""Fair comparisons on a noisy machine: contenders take turns, and medians are reported."""

import os
import platform
import statistics
import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path

Trial = Callable[[], float]
"""Does the work once and returns its figure, such as bytes or requests per second."""


@dataclass(frozen=True)
class Series:
    """One figure per round."""

    values: tuple[float, ...]

    @property
    def median(self) -> float:
        return statistics.median(self.values)

    @property
    def spread(self) -> float:
        """The interquartile range, as a fraction of the median."""
        if len(self.values) < 2 or not self.median:
            return 0.0
        lower, _, upper = statistics.quantiles(self.values, method="inclusive")
        return (upper - lower) / self.median

    def over(self, other: "Series") -> "Series":
        """The ratio round by round, which cancels a disturbance that hit both."""
        return Series(tuple(a / b for a, b in zip(self.values, other.values, strict=True)))

    def summary(self) -> dict[str, float]:
        return {"median": self.median, "spread": self.spread}

    def __format__(self, spec: str) -> str:
        return f"{self.median:{spec}} ±{self.spread / 2:.0%}"


def interleave(trials: Mapping[str, Trial], rounds: int) -> dict[str, Series]:
    """Run every trial once per round; the order rotates, so that none is always first."""
    names = list(trials)
    values: dict[str, list[float]] = {name: [] for name in names}
    for round_number in range(rounds):
        first = round_number % len(names)
        for name in names[first:] + names[:first]:
            values[name].append(trials[name]())
    return {name: Series(tuple(figures)) for name, figures in values.items()}


def rate(
    action: Callable[[], object],
    amount: float,
    seconds: float,
    clock: Callable[[], float] = time.perf_counter,
) -> Trial:
    """A trial that repeats a quick action for about `seconds`, giving `amount` per second.

    Each trial starts with one untimed call, so it does not pay for the caches that another
    contender left behind.
    """

    def elapsed(repeats: int) -> float:
        action()
        start = clock()
        for _ in range(repeats):
            action()
        return clock() - start

    repeats = 1
    while elapsed(repeats) < seconds / 1.5:
        repeats *= 2
    return lambda: amount * repeats / elapsed(repeats)


def describe_machine() -> str:
    cpuinfo = Path("/proc/cpuinfo")
    lines = cpuinfo.read_text().splitlines() if cpuinfo.exists() else []
    models = (line.partition(":")[2].strip() for line in lines if line.startswith("model name"))
    model = next(models, platform.machine())
    return f"{model}, {os.cpu_count()} cores, Python {platform.python_version()}"
