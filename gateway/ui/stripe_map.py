"""An object's stripes over the nodes, a page at a time, and how any one shard would be rebuilt."""

import asyncio
from contextlib import aclosing
from dataclasses import dataclass
from itertools import accumulate
from typing import NamedTuple

from gateway.catalog import damage
from gateway.catalog.objects import StoredObject
from gateway.context import StoreContext
from gateway.data.blob_reader import Span
from gateway.manifest import Manifest
from gateway.objects.layout import ShardLayout, StripeLayout, stripe_layout
from gateway.stripe import Stripe
from storage import Unrecoverable

STRIPES_PER_PAGE = 16


class Column(NamedTuple):
    rack: str
    node: str


@dataclass(frozen=True)
class Row:
    stripe: Stripe
    placed: StripeLayout

    def shards_in(self, column: Column) -> list[ShardLayout]:
        """Several where they have no node, or where a node has had its disk replaced."""
        return [shard for shard in self.placed.shards if _column(shard) == column]

    def groups_of(self, position: int) -> list[int]:
        groups = self.stripe.code.repair_groups
        return [number for number, group in enumerate(groups) if position in group]


class Weakness(NamedTuple):
    margin: int
    offset: int


@dataclass(frozen=True)
class StripeMap:
    rows: list[Row]
    columns: list[Column]
    start: int
    stop: int
    """The rows hold bytes `start` to `stop` of the object."""
    margin: int
    weakest: Weakness | None
    """The damaged stripe with the least margin, on whatever page it is."""


@dataclass(frozen=True)
class Rebuild:
    row: Row
    shard: ShardLayout
    decoder: str | None
    """None when too few other shards are left."""
    sources: list[ShardLayout]


async def draw(store: StoreContext, found: StoredObject, at: int) -> StripeMap:
    """The page that begins with the stripe holding byte `at`, or else with the last stripe."""
    manifest = found.manifest
    rows = [
        Row(span.stripe, await stripe_layout(store, span.stripe, span.offset))
        for span in await _spans(store, manifest, min(at, manifest.size - 1), STRIPES_PER_PAGE)
    ]
    placed = [row.placed for row in rows]
    columns = {_column(shard) for stripe in placed for shard in stripe.shards}
    weakest = await _weakest(store, manifest, placed)
    margins = [found.code.tolerance, *([weakest.margin] if weakest else [])]
    start, stop = (placed[0].offset, placed[-1].offset + placed[-1].size) if placed else (0, 0)
    return StripeMap(rows, sorted(columns), start, stop, min(margins), weakest)


async def page_before(store: StoreContext, manifest: Manifest, stop: int) -> int:
    """Where the page that ends at `stop` begins. Stripes differ in size, so this walks back."""
    start = min(stop, manifest.size)
    for _ in range(STRIPES_PER_PAGE):
        if start > 0:
            start = (await _spans(store, manifest, start - 1, 1))[0].offset
    return start


async def rebuild_of(drawn: StripeMap, offset: int | None, position: int | None) -> Rebuild | None:
    """What the planner would read now for this shard. None if the page has no such shard."""
    row = next((row for row in drawn.rows if row.placed.offset == offset), None)
    if row is None or position is None or position not in row.stripe.shards:
        return None
    shards = {shard.position: shard for shard in row.placed.shards}
    missing = frozenset(at for at, shard in shards.items() if shard.state != "ok")
    try:
        plan = await asyncio.to_thread(row.stripe.layout.plan_repair, [position], missing)
    except Unrecoverable:
        return Rebuild(row, shards[position], None, [])
    return Rebuild(row, shards[position], plan.decoder, [shards[at] for at in plan.reads])


async def _spans(store: StoreContext, manifest: Manifest, start: int, limit: int) -> list[Span]:
    found = []
    async with aclosing(store.reader.spans(manifest.segments, start, manifest.size)) as spans:
        async for span in spans:
            found.append(span)
            if len(found) == limit:
                break
    return found


async def _weakest(
    store: StoreContext, manifest: Manifest, shown: list[StripeLayout]
) -> Weakness | None:
    """The catalog's count covers every stripe; those shown may be a moment ahead of it."""
    weak = [
        Weakness(stripe.margin, stripe.offset)
        for stripe in shown
        if any(shard.state != "ok" for shard in stripe.shards)
    ]
    offsets = accumulate((segment.size for segment in manifest.segments), initial=0)
    begins = {segment.blob: at for segment, at in zip(manifest.segments, offsets, strict=False)}
    if counted := await store.db.read(damage.weakest_stripe, list(begins)):
        key, margin = counted
        weak.append(Weakness(margin, begins[key.blob] + key.start))
    return min(weak, default=None)


def _column(shard: ShardLayout) -> Column:
    return Column(shard.rack or "", shard.node or "")
