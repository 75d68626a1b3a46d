"""Ranking the codes that fit a cluster by space, repair traffic and the chance of loss."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple, TypeAlias

from storage.analysis.candidates import candidates
from storage.analysis.durability import Hardware, years_to_loss
from storage.analysis.repair import repair_reads
from storage.analysis.survival import survival
from storage.code import Code

__all__ = ["Needs", "Option", "Order", "assess", "frontier", "rank", "reed_solomon_rival"]

Order: TypeAlias = Literal["overhead", "reads", "loss"]

_SURVIVAL_EFFORT = 3_000_000  # counts every pattern up to 16 shards, in hundredths of a second


@dataclass(frozen=True)
class Needs:
    nodes: int
    #: Losses that must be survived wherever they fall.
    tolerate: int
    max_overhead: float
    max_yearly_loss: float = 1.0
    #: The most shards in a stripe. Each is a request, so wide stripes are slow to write.
    max_width: int = 24
    #: Whether the cluster can place a code safely, given its racks.
    placeable: Callable[[Code], bool] = lambda code: True


class Option(NamedTuple):
    """A code on one cluster. Unless `exact`, its `yearly_loss` rests on estimated counts."""

    code: Code
    overhead: float
    reads: float
    yearly_loss: float
    exact: bool

    @property
    def is_reed_solomon(self) -> bool:
        return self.code.family == "cyclic-mds"

    def to_json(self) -> dict[str, Any]:
        return {
            "spec": self.code.spec,
            "n": self.code.n,
            "k": self.code.k,
            "tolerates": self.code.tolerance,
            "overhead": self.overhead,
            "repair_reads": self.reads,
            "yearly_loss": self.yearly_loss,
            "counts_exact": self.exact,
        }


def assess(code: Code, nodes: int, hardware: Hardware) -> Option:
    """One lost shard costs what the planner reads for it; several are charged the worst, k."""
    planned = None if code.tolerance == code.n - code.k else repair_reads(code, 1)
    reads = planned.mean if planned else float(code.k)

    def repair_years(lost: int) -> float:
        has_spare = code.n + lost <= nodes
        return hardware.repair_years(reads if lost == 1 else code.k, has_spare=has_spare)

    levels = survival(code, _SURVIVAL_EFFORT)
    years = years_to_loss(code.n, levels, hardware.failure_rate, repair_years)
    exact = all(level.exact for level in levels)
    return Option(code, code.overhead, reads, -math.expm1(-1 / years), exact)


def rank(needs: Needs, hardware: Hardware, by: Order = "overhead") -> list[Option]:
    """Every code that meets the needs, the best first."""
    codes = candidates(min(needs.nodes, needs.max_width), needs.tolerate, needs.max_overhead)
    options = (assess(code, needs.nodes, hardware) for code in codes if needs.placeable(code))
    fitting = (option for option in options if option.yearly_loss <= needs.max_yearly_loss)
    return sorted(fitting, key=lambda option: _costs(option, by))


def frontier(options: list[Option], by: Order = "overhead") -> list[Option]:
    """The options that no other beats on both space and repair reads; by loss, space and loss."""
    kept: list[Option] = []
    for option in sorted(options, key=lambda option: _costs(option, by)):
        if not kept or _costs(option, by)[1] < _costs(kept[-1], by)[1]:
            kept.append(option)
    return kept


def reed_solomon_rival(option: Option, options: list[Option], by: Order) -> Option | None:
    """The best Reed-Solomon code among the options that takes no more space than this one."""
    rivals = (o for o in options if o.is_reed_solomon and o.overhead <= option.overhead)
    return min(rivals, key=lambda rival: _costs(rival, by), default=None)


def _costs(option: Option, by: Order) -> tuple[float, float, float]:
    """What is ranked, what it is traded against, and what breaks ties."""
    overhead, reads, loss = option.overhead, option.reads, option.yearly_loss
    orders = {
        "overhead": (overhead, reads, loss),
        "reads": (reads, overhead, loss),
        "loss": (loss, overhead, reads),
    }
    return orders[by]
