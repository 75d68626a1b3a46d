"""Sharing a stripe's positions among racks so that no one rack's loss is fatal.

The sets of positions that a code can lose are the independent sets of a matroid. Splitting the
positions into one such set a rack is therefore matroid partition, which augmenting paths solve
exactly: if `make_room` finds no way, there is none.
"""

from collections import defaultdict, deque
from collections.abc import Collection, Iterable, Mapping

from storage.stripe import Layout


def by_rack(racks: Mapping[int, str]) -> defaultdict[str, frozenset[int]]:
    sets: defaultdict[str, frozenset[int]] = defaultdict(frozenset)
    for position, rack in racks.items():
        sets[rack] |= {position}
    return sets


def is_exposed(layout: Layout, racks: Mapping[int, str]) -> bool:
    return not all(layout.recoverable(positions) for positions in by_rack(racks).values())


def make_room(
    layout: Layout,
    racks: dict[int, str],
    position: int,
    slots: Mapping[str, int],
    movable: Collection[int],
) -> bool:
    """Adds `position` to `racks` safely, moving as few of `movable` as it takes.

    `slots` says how many positions each rack can hold. False if no safe way exists.
    """
    sets = by_rack(racks)

    def fits(rack: str, positions: frozenset[int]) -> bool:
        return len(positions) <= slots[rack] and layout.recoverable(positions)

    displaced_by: dict[int, int | None] = {position: None}
    queue = deque([position])
    while queue:
        mover = queue.popleft()
        for rack in slots:
            if rack == racks.get(mover):
                continue
            if fits(rack, sets[rack] | {mover}):
                _shift(racks, mover, rack, displaced_by)
                return True
            for other in sorted(sets[rack].intersection(movable) - displaced_by.keys()):
                if fits(rack, sets[rack] - {other} | {mover}):
                    displaced_by[other] = mover
                    queue.append(other)
    return False


def safe_arrangement(
    layout: Layout, positions: Iterable[int], slots: Mapping[str, int], now: Mapping[int, str]
) -> dict[int, str] | None:
    """A safe rack for every position, as close to `now` as is easy. None if there is none."""
    racks: dict[int, str] = {}
    sets = by_rack({})
    for position, rack in now.items():
        if len(sets[rack]) < slots.get(rack, 0) and layout.recoverable(sets[rack] | {position}):
            racks[position] = rack
            sets[rack] |= {position}
    for position in positions:
        if position not in racks and not make_room(layout, racks, position, slots, racks.keys()):
            return None
    return racks


def _shift(
    racks: dict[int, str], last: int, rack: str, displaced_by: dict[int, int | None]
) -> None:
    """Moves `last` to `rack`, and each position before it on the path into the place it frees."""
    mover: int | None = last
    while mover is not None:
        racks[mover], rack = rack, racks.get(mover, rack)
        mover = displaced_by[mover]
