"""Everything that is measured about one code."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from storage.analysis.bounds import Bound, bounds
from storage.analysis.repair import Locality, Reads, locality, repair_reads
from storage.analysis.survival import Level, survival, true_distance
from storage.analysis.tiers import LengthBound, Tier, length_bounds, measure_tiers
from storage.code import Code
from storage.linear.code import LinearCode
from storage.linear.distance import Distance

__all__ = ["Profile", "describe"]

_MOST_LOSSES_PLANNED = 3
_MOST_PLANNED_IN_FULL = 120  # patterns: every pair of 16 shards
_FEWEST_SAMPLES, _MOST_SAMPLES = 8, 48
_PLANNING_BUDGET = 50_000  # entries of the generator matrix, times patterns


@dataclass(frozen=True)
class Profile:
    code: Code
    distance: Distance
    #: None for a code that cannot rebuild every shard.
    locality: Locality | None
    bounds: list[Bound]
    survival: list[Level]
    repair_reads: list[Reads]
    #: The head first. These two are empty unless the code is tiered.
    tiers: tuple[Tier, ...]
    length_bounds: list[LengthBound]

    def to_json(self) -> dict[str, Any]:
        code = self.code
        return {
            "spec": code.spec,
            "q": code.q,
            "n": code.n,
            "k": code.k,
            "d": self.distance.value,
            "d_exact": self.distance.exact,
            "r": self.locality.value if self.locality else None,
            "r_exact": self.locality.exact if self.locality else True,
            "overhead": code.overhead,
            "pieces_per_shard": code.pieces_per_shard,
            "repair_groups": [list(group) for group in code.repair_groups],
            "rack_sets": [list(rack) for rack in code.rack_sets],
            "bounds": [bound._asdict() for bound in self.bounds],
            "survival": [level._asdict() | {"survived": level.survived} for level in self.survival],
            "repair_reads": [reads._asdict() for reads in self.repair_reads],
            "tiers": [tier._asdict() for tier in self.tiers],
            "length_bounds": [bound._asdict() for bound in self.length_bounds],
            "parity_check": code.parity_check.tolist() if isinstance(code, LinearCode) else None,
        }


def describe(code: Code) -> Profile:
    levels = survival(code)
    distance, r = true_distance(code, levels), locality(code)
    limits = bounds(code, distance.value, r.value) if r else []
    reads = list(_planned_repairs(code))
    tiers = measure_tiers(code) if code.tiers else ()
    lengths = length_bounds(code.n, tiers) if tiers else []
    return Profile(code, distance, r, limits, levels, reads, tiers, lengths)


def _planned_repairs(code: Code) -> Iterator[Reads]:
    affordable = _PLANNING_BUDGET // (code.data_pieces * code.n * code.pieces_per_shard)
    samples = max(_FEWEST_SAMPLES, min(_MOST_SAMPLES, affordable))
    for losses in range(1, min(_MOST_LOSSES_PLANNED, code.n - code.k) + 1):
        patterns = math.comb(code.n, losses)
        in_full = losses == 1 or patterns <= min(_MOST_PLANNED_IN_FULL, affordable)
        if reads := repair_reads(code, losses, patterns if in_full else samples):
            yield reads
