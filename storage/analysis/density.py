"""How far peeling gets in a very long sparse code (Kim 2019, equations 5.22 to 5.24)."""

import math
from collections.abc import Sequence
from typing import NamedTuple

__all__ = ["ShardClass", "unsolved_share"]

_SETTLED = 1e-12


class ShardClass(NamedTuple):
    """This `share` of the shards are each in `degree` checks, and lost with the chance `loss`."""

    share: float
    degree: int
    loss: float


def unsolved_share(classes: Sequence[ShardClass], check_degree: int) -> float:
    """The chance that a check cannot help a shard when peeling stops; 0 if it recovers them all.

    A check meets a class in proportion to the class's edges, not to its shards.
    """
    edges = math.fsum(each.share * each.degree for each in classes)
    stuck, before = 1.0, math.inf
    while before - stuck > _SETTLED:
        unknown = math.fsum(
            each.share * each.degree / edges * each.loss * stuck ** (each.degree - 1)
            for each in classes
        )
        stuck, before = 1 - (1 - unknown) ** (check_degree - 1), stuck
    return stuck
