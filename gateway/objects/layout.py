"""Where an object's shards are, and how safe it is."""

from dataclasses import dataclass
from typing import Literal

from gateway.catalog.objects import StoredObject
from gateway.context import StoreContext
from gateway.stripe import Stripe

_STRIPES_LISTED = 4096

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
    next_offset: int | None
    """Where the list goes on, for an object of more than 4,096 stripes."""


async def layout_of(store: StoreContext, found: StoredObject, first: int = 0) -> ObjectLayout:
    """The figures are for the whole object; the list starts at the stripe with byte `first`."""
    manifest, listed = found.manifest, list[StripeLayout]()
    readable, stored, whole, margins, next_offset = manifest.size, 0, True, set(), None
    async for stripe, offset, _, _ in store.reader.spans(manifest.segments, 0, manifest.size):
        missing = stripe.missing(store.members.absent)
        margins.add(margin := stripe.layout.margin(missing))
        stored += sum(map(stripe.layout.shard_size, stripe.shards))
        whole &= not missing
        if margin < 0:
            readable = min(readable, offset + stripe.layout.readable_prefix(missing))
        if len(listed) == _STRIPES_LISTED:
            next_offset = next_offset or offset
        elif offset + stripe.size > first:
            listed.append(await stripe_layout(store, stripe, offset))

    state: ObjectState = "healthy" if whole else "degraded"
    if readable < manifest.size:
        state = "partly-readable" if readable >= manifest.head > 0 else "lost"
    return ObjectLayout(
        code=found.code.spec,
        size=manifest.size,
        head=manifest.head,
        state=state,
        margin=min(margins, default=found.code.tolerance),
        readable_bytes=readable,
        stored_bytes=stored,
        stripes=listed,
        next_offset=next_offset,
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
