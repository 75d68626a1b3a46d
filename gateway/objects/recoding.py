"""Giving one object another code. Its ETag and dates stay, and a racing overwrite wins."""

from collections.abc import AsyncGenerator, Awaitable, Callable
from contextlib import aclosing
from dataclasses import replace

from sqlalchemy import Connection

from gateway import limits
from gateway.catalog import blobs, copies, damage, objects, stripes
from gateway.catalog.objects import StoredObject
from gateway.context import StoreContext
from gateway.data.encoding import encode
from gateway.data.source import Source, SourceReader
from gateway.data.stripe_writer import Delivery
from gateway.errors import StoreError, Unavailable
from gateway.manifest import Manifest, Segment
from gateway.objects.protection import Protection, write_object
from gateway.objects.service import ChangedMeanwhile, unchanged
from gateway.runtime import compute
from gateway.stripe import Copy, Stripe, StripeKey
from storage.code import Code

Pace = Callable[[int], Awaitable[None]]


class Unreadable(StoreError):
    """The object's own data cannot be read, so waiting for room would not help."""


async def rewrite(store: StoreContext, old: StoredObject, code: Code, pace: Pace) -> None:
    """Writes the object anew, and swaps it in if the key still holds `old`."""
    manifest = old.manifest
    protection = await _protection(store, old, code)

    async def chunks() -> AsyncGenerator[memoryview, None]:
        async with aclosing(store.reader.stream(manifest.segments, 0, manifest.size)) as stream:
            try:
                async for chunk in stream:
                    yield chunk
                    await pace(len(chunk))
            except Unavailable as error:
                raise Unreadable(str(error)) from error

    def describe(segments: tuple[Segment, ...]) -> Manifest:
        if not manifest.parts and body.etag() != manifest.etag:
            raise Unreadable("the bytes read do not match the ETag")
        revision = manifest.revision + 1
        return replace(manifest, segments=segments, revision=revision, head=protection.head)

    with store.writer.writing() as writing:
        body = SourceReader(Source(source := chunks(), manifest.size), stall_seconds=None)
        async with aclosing(source):
            new, drafts = await write_object(writing, body, protection, describe)
        new = new._replace(code=code)
        await store.db.write(objects.publish, new, drafts, unchanged(old), store.reclaim_at())


async def extend(store: StoreContext, old: StoredObject, code: Code, pace: Pace) -> None:
    """Adds the parity shards that `code` has beyond the object's own, stripe by stripe.

    Every stripe is whole under one code or the other throughout, so readers notice nothing.
    """
    in_order = [segment.blob for segment in old.manifest.segments if segment.blob != old.anchor]
    for blob in (*in_order, old.anchor):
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
    try:
        pieces = await store.stripe_reader.read(old, 0, old.size)
    except Unavailable as error:
        raise Unreadable(str(error)) from error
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


async def _protection(store: StoreContext, old: StoredObject, code: Code) -> Protection:
    """A head keeps its own code, or its strong tier if the new code has one."""
    manifest = old.manifest
    if manifest.head and manifest.segments[0].size == manifest.head and len(manifest.segments) > 1:
        first = await store.db.lookup(stripes.find, StripeKey(manifest.segments[0].blob, 0))
        return Protection(code, manifest.head, first.code if first else None)
    tiered = code.tiers and manifest.head <= limits.MAX_TIERED_HEAD_BYTES
    return Protection(code, manifest.head if tiered else 0)
