"""Having nodes check their own shards, for scrubs and audits."""

import asyncio
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field

from gateway.catalog import copies
from gateway.context import StoreContext
from gateway.stripe import Stripe
from nodes.errors import NodeError
from storage.shard import ShardName


@dataclass
class Inspection:
    checked: int = 0
    unreachable: int = 0
    bad: dict[ShardName, tuple[str, str]] = field(default_factory=dict)
    """The node's name, and "missing" or "corrupt"."""
    news: dict[ShardName, bool] = field(default_factory=dict)
    """Whether a shard is sound, where the catalog believes otherwise."""


async def inspect(
    store: StoreContext, stripes: Sequence[Stripe], *, deep: bool, only_node: int | None = None
) -> Inspection:
    digests: dict[int, dict[ShardName, bytes]] = defaultdict(dict)
    sound = {}
    for stripe in stripes:
        for position, node in stripe.holders().items():
            if only_node in (None, node):
                digests[node][stripe.name(position)] = stripe.shards[position].digest
                sound[stripe.name(position)] = stripe.shards[position].sound
    found = Inspection()

    async def ask(number: int) -> None:
        node, asked = await store.members.node(number), digests[number]
        try:
            bad = await store.client.check(node.endpoint, asked, deep=deep) if node.up else None
        except NodeError as error:
            store.members.note_failure(node, error)
            bad = None
        if bad is None:
            found.unreachable += len(asked)
            return
        found.checked += len(asked)
        found.bad |= {name: (node.name, problem) for name, problem in bad.items()}
        found.news |= {name: False for name in bad if sound[name]}
        # Only reading every block can clear a shard that was once found bad.
        if deep:
            found.news |= {name: True for name in asked if name not in bad and not sound[name]}

    await asyncio.gather(*map(ask, digests))
    if found.bad:
        current = await store.db.read(copies.still_current, list(found.bad))
        found.bad = {name: found.bad[name] for name in current}
    return found
