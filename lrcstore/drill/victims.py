"""Choosing whom to harm, so that a pass means something."""

import random
from collections.abc import Collection, Mapping, Sequence

from lrcstore.drill.errors import DrillError
from lrcstore.models import Node, Stripe
from storage.code import Code

_TRIES = 2000

Targets = Mapping[str, Sequence[str]]
"""What can be harmed as one, a node or a rack, with the ids of its nodes."""


def targets_among(nodes: Sequence[Node], ours: Collection[str], *, racks: bool) -> Targets:
    """Only what is wholly up and ours to harm."""
    groups: dict[str, list[Node]] = {}
    for node in nodes:
        groups.setdefault(node.rack if racks else node.id, []).append(node)
    return {
        name: [node.id for node in group]
        for name, group in sorted(groups.items())
        if all(node.id in ours and node.state == "up" for node in group)
    }


def choose_victims(
    code: Code, stripes: Sequence[Stripe], targets: Targets, count: int, rng: random.Random
) -> list[str]:
    """Aims `count` targets at the largest stripe, one of them at a shard that reads depend on.

    Past the code's tolerance it seeks a loss that is fatal, since a lucky pass would mislead.
    """
    stripe = max(stripes, key=lambda stripe: stripe.size)
    layout = code.layout(stripe.size)
    read = {fetch.position for fetch in layout.plan_read(0, stripe.size, frozenset()).fetches}
    held = {
        name: frozenset(shard.position for shard in stripe.shards if shard.node in nodes)
        for name, nodes in targets.items()
    }
    if not any(held.values()):
        raise DrillError("the drill's data is on nodes that it may not harm; try a larger --file")

    def draw() -> list[str]:
        order = rng.sample(list(targets), len(targets))
        first = max(order, key=lambda name: (bool(held[name] & read), bool(held[name])))
        return sorted(order, key=lambda name: (name != first, not held[name]))[:count]

    chosen = draw()
    for _ in range(_TRIES if count > code.tolerance else 0):
        if not layout.recoverable(frozenset().union(*(held[name] for name in chosen))):
            break
        chosen = draw()
    return sorted(node for name in chosen for node in targets[name])
