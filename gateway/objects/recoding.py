"""Giving one object another code. Its ETag and dates stay, and a racing overwrite wins."""

from collections.abc import AsyncGenerator, Awaitable, Callable, Iterator
from contextlib import aclosing, contextmanager
from dataclasses import replace

from sqlalchemy import Connection

from gateway import limits
from gateway.catalog import blobs, copies, damage, objects, stripes, sweeps
from gateway.catalog.blobs import Draft
from gateway.catalog.objects import StoredObject
from gateway.context import StoreContext
from gateway.data.encoding import encode
from gateway.data.source import Source, SourceReader
from gateway.data.stripe_writer import Delivery
from gateway.errors import Busy, CatalogUnavailable, StoreError, Unavailable
from gateway.manifest import Manifest, Segment
from gateway.objects.protection import Protection, write_object
from gateway.objects.service import ChangedMeanwhile, unchanged
from gateway.runtime import compute
from gateway.stripe import Copy, Stripe, StripeKey
from storage.code import Code

Pace = Callable[[int], Awaitable[None]]


class Unreadable(StoreError):
    """The object's own data cannot be read, so waiting for room would not help."""


async def protection_under(store: StoreContext, old: StoredObject, code: Code) -> Protection:
    """A head keeps its own code, or its strong tier if the new code has one."""
    manifest = old.manifest
    if manifest.head_code is None:
        tiered = code.tiers and manifest.head <= limits.MAX_TIERED_HEAD_BYTES
        return Protection(code, manifest.head if tiered else 0)
    # From its stripe, because the name alone does not pin the matrix.
    first = await store.db.lookup(stripes.find, StripeKey(manifest.segments[0].blob, 0))
    if first is None:
        raise ChangedMeanwhile("the object was replaced or deleted meanwhile")
    # The anchor has the head's code too, and neither may be the object's weakest part.
    head_code = code if code.tolerance > first.code.tolerance else first.code
    return Protection(code, manifest.head, head_code)


def check_nodes(store: StoreContext, protection: Protection) -> None:
    """An upload may leave shards to repair, but a recode would only trade safety away."""
    ready = len(store.members.writable(0))
    for code in (protection.code, protection.head_code):
        if code is not None and code.n > ready:
            raise Unavailable(f"{code.spec} needs {code.n} nodes, and {ready} are up with room")


async def rewrite(
    store: StoreContext, old: StoredObject, protection: Protection, pace: Pace
) -> None:
    """Writes the object anew, and swaps it in if it is whole and the key still holds `old`."""
    manifest = old.manifest

    async def chunks() -> AsyncGenerator[memoryview, None]:
        async with aclosing(store.reader.stream(manifest.segments, 0, manifest.size)) as stream:
            with _reading():
                async for chunk in stream:
                    yield chunk
                    await pace(len(chunk))

    def describe(segments: tuple[Segment, ...]) -> Manifest:
        if not manifest.parts and body.etag() != manifest.etag:
            raise Unreadable("the bytes read do not match the ETag")
        return replace(
            manifest,
            segments=segments,
            revision=manifest.revision + 1,
            head=protection.head,
            head_code=protection.head_spec,
        )

    with store.writer.writing() as writing:
        body = SourceReader(Source(source := chunks(), manifest.size), stall_seconds=None)
        async with aclosing(source):
            new, drafts = await write_object(writing, body, protection, describe)
        # A large object's early stripes are in the catalog, where only a survey finds their losses.
        while await store.db.lookup(sweeps.pending, damage.SURVEYS):
            await store.db.write(damage.survey)
        await store.db.write(_publish_whole, old, new, drafts, store.reclaim_at())


def _publish_whole(
    db: Connection, old: StoredObject, new: StoredObject, drafts: list[Draft], reclaim_at: float
) -> None:
    objects.publish(db, new, drafts, unchanged(old), reclaim_at)
    if damage.weakest_stripe(db, new.blobs()) is not None:
        raise Unavailable(f"nodes failed or filled up, and shards of {new.code.spec} are missing")


async def extend(store: StoreContext, old: StoredObject, code: Code, pace: Pace) -> None:
    """Adds the parity shards that `code` has beyond the object's own, stripe by stripe.

    Every stripe is whole under one code or the other throughout, so readers notice nothing.
    """
    in_order = [segment.blob for segment in old.manifest.segments if segment.blob != old.anchor]
    for blob in in_order[1:] if old.manifest.head_code else (*in_order, old.anchor):
        start = 0
        while (stripe := await store.db.lookup(stripes.find, StripeKey(blob, start))) is not None:
            if stripe.start != start:
                break
            if stripe.code.n < code.n and code.extends(stripe.code):
                await _extend_stripe(store, stripe, code)
                await pace(stripe.size)
            start += max(stripe.size, 1)
    new = old._replace(code=code)
    await store.db.write(objects.publish, new, [], unchanged(old), store.reclaim_at())


async def _extend_stripe(store: StoreContext, old: Stripe, code: Code) -> None:
    with _reading():
        pieces = await store.stripe_reader.read(old, 0, old.size)
    layout = code.layout(old.size, piece_size=old.piece_size)
    encoded, parcels = await compute(
        old.size, lambda: encode(old.key, code, layout, memoryview(b"".join(pieces)))
    )
    if any(encoded.shards[at].digest != shard.digest for at, shard in old.shards.items()):
        raise Unreadable(f"{code.spec} does not reproduce the shards of {old.code.spec}")
    new = replace(encoded, shards={**encoded.shards, **old.shards}, exposed=old.exposed)
    further = {at: parcel for at, parcel in parcels.items() if at not in old.shards}

    async def announce(files: list[Copy]) -> None:
        await store.db.write(copies.announce, files, store.runtime.now())

    label = await store.db.lookup(blobs.label_of, new)
    delivery = await store.stripe_writer.deliver(new, further, label, announce)
    await store.db.write(_adopt_extension, old, new, delivery, store.runtime.now)


def _adopt_extension(
    db: Connection, old: Stripe, new: Stripe, sent: Delivery, now: Callable[[], float]
) -> None:
    current = stripes.find(db, old.key)
    if current is None or current.code.spec != old.code.spec:
        raise ChangedMeanwhile("the stripe was deleted or recoded meanwhile")
    stripes.extend(db, old, new)
    copies.adopt(db, new, sent.stored, now(), now())
    damage.reassess(db, old.key)


@contextmanager
def _reading() -> Iterator[None]:
    """Tells the object's own trouble from the gateway's, which passes."""
    try:
        yield
    except (Busy, CatalogUnavailable):
        raise
    except Unavailable as error:
        raise Unreadable(str(error)) from error
