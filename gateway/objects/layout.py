"""Where an object's shards are, and how safe it is."""

from dataclasses import dataclass
from typing import Literal

from gateway.catalog.objects import StoredObject
from gateway.context import StoreContext
from gateway.stripe import Stripe

ShardState = Literal["ok", "node-down", "bad", "unplaced"]
ObjectState = Literal["healthy", "degraded", "partly-readable", "lost"]


@dataclass(frozen=True)
class ShardLayout:
    position: int
    node: str | None
    rack: str | None
    size: int
    state: ShardState
    file: str | None
    """Its name in the node's directory."""


@dataclass(frozen=True)
class StripeLayout:
    offset: int
    size: int
    code: str
    margin: int
    """How many more node losses it is sure to survive; -1 when it is lost."""
    shards: list[ShardLayout]


@dataclass(frozen=True)
class ObjectLayout:
    code: str
    size: int
    head: int
    state: ObjectState
    margin: int
    readable_bytes: int
    """How many leading bytes can be read now."""
    stored_bytes: int
    stripes: list[StripeLayout]


async def layout_of(store: StoreContext, found: StoredObject) -> ObjectLayout:
    manifest = found.manifest
    readable = manifest.size
    stripes = []
    async for stripe, offset, _, _ in store.reader.spans(manifest.segments, 0, manifest.size):
        stripes.append(await stripe_layout(store, stripe, offset))
        if stripes[-1].margin < 0:
            prefix = stripe.layout.readable_prefix(stripe.missing(store.members.absent))
            readable = min(readable, offset + prefix)

    shards = [shard for stripe in stripes for shard in stripe.shards]
    state: ObjectState = "healthy" if all(shard.state == "ok" for shard in shards) else "degraded"
    if readable < manifest.size:
        state = "partly-readable" if readable >= manifest.head > 0 else "lost"
    margin = min((stripe.margin for stripe in stripes), default=found.code.tolerance)
    stored = sum(shard.size for shard in shards)
    return ObjectLayout(
        found.code.spec, manifest.size, manifest.head, state, margin, readable, stored, stripes
    )


async def stripe_layout(store: StoreContext, stripe: Stripe, offset: int) -> StripeLayout:
    margin = stripe.layout.margin(stripe.missing(store.members.absent))
    shards = [await _shard(store, stripe, position) for position in stripe.shards]
    return StripeLayout(offset, stripe.size, stripe.code.spec, margin, shards)


async def _shard(store: StoreContext, stripe: Stripe, position: int) -> ShardLayout:
    shard, size = stripe.shards[position], stripe.layout.shard_size(position)
    if shard.node is None:
        return ShardLayout(position, None, None, size, "unplaced", None)
    node = await store.members.node(shard.node)
    state: ShardState = "bad" if not shard.sound else "ok" if node.up else "node-down"
    return ShardLayout(position, node.name, node.rack, size, state, str(stripe.name(position)))
