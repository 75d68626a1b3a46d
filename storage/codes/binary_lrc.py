"""Binary locally repairable codes, which need nothing but XOR: picking the best construction."""

from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from storage.algebra.field import GF2, Array
from storage.algebra.matrix import null_space
from storage.code import Code, PositionSets
from storage.codes.binary_constructions import CONSTRUCTIONS, Construction
from storage.codes.family import Family
from storage.codes.groups import Grid, even_distance
from storage.errors import CodeError
from storage.linear.build import code_from_checks
from storage.linear.distance import minimum_distance

__all__ = ["FAMILY"]

# Short codes often beat their construction's guarantee. Changing how far that is looked for
# would change which code some names pick.
_LONGEST_SEARCHED = 48
_SEARCH_BUDGET = 20_000_000


@dataclass(frozen=True, eq=False)
class _Candidate:
    construction: Construction
    checks: Array
    groups: PositionSets
    blocks: PositionSets

    @cached_property
    def generator(self) -> Array:
        return null_space(GF2, self.checks)

    @cached_property
    def searched_distance(self) -> int:
        proven = self.construction.distance
        found = minimum_distance(GF2, self.generator, 1, at_least=proven, budget=_SEARCH_BUDGET)
        return even_distance(found.value)

    def reaches(self, distance: int) -> bool:
        if distance <= self.construction.distance:
            return True
        lightest_row = np.count_nonzero(self.generator, axis=1).min()
        return distance <= lightest_row and distance <= self.searched_distance


@lru_cache(maxsize=256)
def _candidate(name: str, n: int, r: int) -> _Candidate | None:
    construction = CONSTRUCTIONS[name]
    shortened = construction.shortens and (n + 1) % (r + 1) == 0
    if n % (r + 1) and not shortened:
        return None
    grid = Grid(n + shortened, r)
    if (checks := construction.checks(grid)) is None:
        return None
    # Shortening fixes the first shard of the last block to zero and leaves it out.
    kept = [at for at in range(grid.n) if not (shortened and at == r * grid.v)]
    groups, blocks = (_renumbered(sets, kept) for sets in (grid.groups, grid.blocks))
    candidate = _Candidate(construction, checks[:, kept], groups, blocks)
    return candidate if len(candidate.generator) else None


def _renumbered(sets: PositionSets, kept: list[int]) -> PositionSets:
    return tuple(tuple(kept.index(at) for at in members if at in kept) for members in sets)


def _best(n: int, r: int, d: int, names: list[str]) -> _Candidate:
    """The largest k; among equals, the strongest guarantee."""
    hopeful = (
        name for name in names if n <= _LONGEST_SEARCHED or d <= CONSTRUCTIONS[name].distance
    )
    candidates = [found for name in hopeful if (found := _candidate(name, n, r))]
    candidates.sort(key=lambda found: (-len(found.generator), -found.construction.distance))
    for candidate in candidates:
        if candidate.reaches(d):
            return candidate
    subject = (
        f"construction {names[0]} does not give" if len(names) == 1 else "no construction gives"
    )
    raise CodeError(f"{subject} distance {d} at this length and locality")


def _build(spec: str, *, n: int, r: int, d: int = 4, construction: str | None = None) -> Code:
    if construction is not None and construction not in CONSTRUCTIONS:
        raise CodeError(f"the constructions are {', '.join(CONSTRUCTIONS)}")
    if r < 3 or (n + 1) % (r + 1):
        Grid(n, r)  # says what is wrong with the shape
    best = _best(n, r, d, [construction] if construction else list(CONSTRUCTIONS))
    return code_from_checks(
        spec,
        GF2,
        best.checks,
        distance=max(even_distance(d), best.construction.distance),
        repair_groups=best.groups,
        rack_sets=best.blocks,
        period=n if best.construction.cyclic else 1,
    )


FAMILY = Family(
    name="binary-lrc",
    summary="XOR only; rebuilds a shard from r others and survives any d - 1 losses",
    build=_build,
    examples=(
        "n=12,r=3,d=4",
        "n=6,r=2,d=4",
        "n=15,r=2,d=4",
        "n=15,r=2,d=6",
        "n=15,r=3,d=6",
        "n=16,r=3,d=6",
        "n=16,r=3,d=8",
        "n=20,r=3,d=6",
        "n=30,r=2,d=8",
        "n=32,r=3,d=10",
    ),
)
