"""Choosing nodes for shards: one each, at random by capacity, and safe against a rack's loss."""

import random
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping, Sequence

from gateway.catalog.nodes import Node
from gateway.cluster.racks import by_rack, is_exposed, make_room, safe_arrangement
from gateway.stripe import Stripe
from storage.code import Code
from storage.stripe import Layout


def shuffled_by_capacity(nodes: Iterable[Node], rng: random.Random) -> list[Node]:
    """A node's chance of coming next is in proportion to its capacity."""
    return sorted(nodes, key=lambda node: rng.expovariate(max(node.capacity, 1)))


def racks_of(nodes: Mapping[int, Node]) -> dict[int, str]:
    return {position: node.rack for position, node in nodes.items()}


def assign(
    stripe: Stripe, wanted: Sequence[int], held: Mapping[int, Node], free: Sequence[Node]
) -> dict[int, Node]:
    """Gives the `wanted` positions a node each from `free`, preferring those that come first.

    `held` has the positions that stay where they are. With too few nodes, the positions whose
    absence does least harm go without.
    """
    layout = stripe.layout
    wanted = _most_needed(layout, wanted, held, len(free))
    queues: dict[str, list[Node]] = defaultdict(list)
    for node in free:
        queues[node.rack].append(node)
    if len(queues) == 1:
        return dict(zip(wanted, free, strict=False))
    racks = None if held else _as_designed(stripe, wanted, free)
    racks = racks or _spread(layout, wanted, racks_of(held), free)
    return {position: queues[racks[position]].pop(0) for position in wanted}


def next_move(
    layout: Layout, held: Mapping[int, Node], free: Sequence[Node]
) -> tuple[int, Node] | None:
    """One step towards a placement that is safe and uses no draining node, if there is one."""
    staying = {position: node for position, node in held.items() if not node.draining}
    slots = Counter(node.rack for node in (*free, *staying.values()))
    goal = safe_arrangement(layout, held, slots, racks_of(staying))
    if goal is None:
        # No placement is safe. A stripe that is exposed already loses nothing by moving.
        leaving = held.keys() - staying.keys()
        if leaving and free and is_exposed(layout, racks_of(held)):
            return min(leaving), free[0]
        return None
    for position, rack in goal.items():
        if position not in staying or staying[position].rack != rack:
            for node in free:
                if node.rack == rack:
                    return position, node
    return None


def survives_a_rack(code: Code, nodes: Iterable[Node]) -> bool:
    """Whether these nodes allow a full stripe a placement that survives any rack's loss."""
    layout = code.layout(code.stripe_capacity(0))
    slots = Counter(node.rack for node in nodes)
    return safe_arrangement(layout, layout.stored, slots, {}) is not None


def _most_needed(
    layout: Layout, wanted: Sequence[int], held: Mapping[int, Node], count: int
) -> list[int]:
    kept = list(wanted)
    absent = frozenset(layout.stored).difference(held, wanted) if len(kept) > count else frozenset()
    while len(kept) > count:
        spared = max(reversed(kept), key=lambda position: layout.margin(absent | {position}))
        kept.remove(spared)
        absent |= {spared}
    return kept


def _as_designed(
    stripe: Stripe, wanted: Sequence[int], free: Sequence[Node]
) -> dict[int, str] | None:
    """Each of the code's own rack sets in a rack of its own, so a lost rack repairs cheaply."""
    sets = [frozenset(positions).intersection(wanted) for positions in stripe.code.rack_sets]
    sets = sorted(filter(None, sets), key=len)
    if sum(map(len, sets)) != len(wanted) or not all(map(stripe.layout.recoverable, sets)):
        return None
    racks: dict[int, str] = {}
    seen: Counter[str] = Counter()
    taken = set()
    for node in free:
        seen[node.rack] += 1
        if sets and node.rack not in taken and seen[node.rack] >= len(sets[0]):
            racks |= dict.fromkeys(sets.pop(0), node.rack)
            taken.add(node.rack)
    return None if sets else racks


def _spread(
    layout: Layout, wanted: Sequence[int], held: Mapping[int, str], free: Sequence[Node]
) -> dict[int, str]:
    racks, sets, left = dict(held), by_rack(held), list(wanted)
    for node in free:
        for position in left:
            if layout.recoverable(sets[node.rack] | {position}):
                racks[position] = node.rack
                sets[node.rack] |= {position}
                left.remove(position)
                break
    if not left:
        return racks
    slots = Counter(node.rack for node in free) + Counter(held.values())
    unsafe = [
        position for position in left if not make_room(layout, racks, position, slots, wanted)
    ]
    for position in unsafe:
        load = Counter(racks.values())
        racks[position] = min(slots - load, key=lambda rack: load[rack])
    return racks
