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
    """Aims `count` targets at one large stripe, one of them at a shard that reads depend on.

    The first draw stands if any large stripe suits it, so a seed mostly names the same victims
    wherever the shards fell. Past the code's tolerance it seeks a loss that is fatal, since a
    lucky pass would mislead.
    """
    drawn = rng.sample(list(targets), len(targets))
    largest = max(stripe.size for stripe in stripes)
    aims = (_Aim(code, stripe, targets) for stripe in stripes if 2 * stripe.size >= largest)
    aim = min(aims, key=lambda aim: sorted(map(drawn.index, aim.pick(drawn, count))))
    if not any(aim.held.values()):
        raise DrillError("the drill's data is on nodes that it may not harm; try a larger --file")
    chosen = aim.pick(drawn, count)
    for _ in range(_TRIES if count > code.tolerance else 0):
        if aim.is_fatal(chosen):
            break
        chosen = aim.pick(rng.sample(drawn, len(drawn)), count)
    return sorted(node for name in chosen for node in targets[name])


class _Aim:
    """One stripe, and the positions of it that each target holds."""

    def __init__(self, code: Code, stripe: Stripe, targets: Targets) -> None:
        self._layout = code.layout(stripe.size)
        plan = self._layout.plan_read(0, stripe.size, frozenset())
        self._read = {fetch.position for fetch in plan.fetches}
        self.held = {
            name: frozenset(shard.position for shard in stripe.shards if shard.node in nodes)
            for name, nodes in targets.items()
        }

    def pick(self, order: Sequence[str], count: int) -> list[str]:
        """The first target that reads depend on, then the first other holders."""
        held = self.held
        first = max(order, key=lambda name: (bool(held[name] & self._read), bool(held[name])))
        return sorted(order, key=lambda name: (name != first, not held[name]))[:count]

    def is_fatal(self, names: Sequence[str]) -> bool:
        lost = frozenset(position for name in names for position in self.held[name])
        return not self._layout.recoverable(lost)
