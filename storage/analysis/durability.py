"""The chance of losing a stripe, from a Markov chain on the number of its lost shards.

Nodes fail independently at a constant rate, and a repair restores all of a stripe's lost shards
at once. The shards lost since the last repair are then a uniformly random set, so the share of
fatal patterns at each size is all that the chain needs to know about the code.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise

from storage.analysis.survival import Level

__all__ = ["Hardware", "years_to_loss"]

_SECONDS_A_YEAR = 365.25 * 86400


@dataclass(frozen=True)
class Hardware:
    #: Failures a year of one node, each destroying all that it holds.
    failure_rate: float = 0.04
    #: Terabytes stored on one node.
    disk_tb: float = 8.0
    #: Megabytes a second that the whole cluster reads for repair.
    bandwidth_mb: float = 500.0
    #: The wait for a new node, when there is no spare one to repair onto.
    replace_hours: float = 24.0

    def __post_init__(self) -> None:
        for name, value in vars(self).items():
            least = 0 if name == "replace_hours" else 1e-9
            if not least <= value <= 1e9:
                raise ValueError(f"{name.replace('_', '-')} must be from {least:g} to 1e9")

    def repair_years(self, reads: float, *, has_spare: bool) -> float:
        """The time to rebuild a node's shards, reading so many for each."""
        seconds = self.disk_tb * 1e6 * reads / self.bandwidth_mb
        return (seconds + (0 if has_spare else self.replace_hours * 3600)) / _SECONDS_A_YEAR


def years_to_loss(
    n: int, levels: list[Level], failure_rate: float, repair_years: Callable[[int], float]
) -> float:
    """The mean life of a stripe of n shards; `repair_years(t)` is the mean time to repair t.

    Life is a series of rounds, each from full health to a repair or a loss. Summing over one round
    adds positive terms only, where solving the chain's equations would lose the answer to rounding.
    """
    reach, round_years, loss = 1.0, 0.0, 0.0
    for now, then in pairwise(levels):
        failing = (n - now.losses) * failure_rate
        leaving = failing + (1 / repair_years(now.losses) if now.losses else 0)
        round_years += reach * now.survived / leaving
        reach *= failing / leaving
        loss += reach * max(0, then.fatal / then.patterns - now.fatal / now.patterns)
    return round_years / loss if loss else math.inf
