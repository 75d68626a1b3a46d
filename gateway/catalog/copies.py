"""Changing which file stands for a shard, and whether it is trusted.

A new copy starts in the trash, due later. `adopt` takes it out and puts the old copy in, so
whichever of them is not needed gets deleted, wherever the work is interrupted.
"""

from collections import defaultdict
from collections.abc import Mapping, Sequence

from sqlalchemy import Connection

from gateway.catalog import damage, generation, stripes, trash
from gateway.stripe import Copy, Stripe, StripeKey
from storage.shard import ShardName

_ANNOUNCED_SECONDS = 60
_CLOCK_MARGIN_SECONDS = 10


def announce(db: Connection, new: Sequence[Copy], now: float) -> None:
    trash.add(db, new, now + _ANNOUNCED_SECONDS)


def adopt(
    db: Connection, seen: Stripe, new: Sequence[Copy], now: float, old_due_at: float
) -> list[Copy]:
    """Puts durable, announced copies in place of those in `seen`; returns the ones it took."""
    stripe = stripes.find(db, seen.key)
    if stripe is None:
        return []
    adopted = []
    for copy in new:
        position = copy.name.position
        old = stripe.shards[position]
        others = {node for at, node in stripe.holders().items() if at != position}
        unchanged = stripe.name(position) == seen.name(position) and copy.node not in others
        if unchanged and trash.rescue(db, copy, now + _CLOCK_MARGIN_SECONDS):
            if old.node is not None:
                trash.add(db, [Copy(old.node, stripe.name(position))], old_due_at)
            stripe = stripe.holding([copy])
            stripes.update_shard(db, stripe.key, position, stripe.shards[position])
            adopted.append(copy)
    if adopted:
        generation.advance(db)
        damage.assess(db, [stripe])
        damage.review_racks(db, [stripe])
    return adopted


def still_current(db: Connection, names: Sequence[ShardName]) -> list[ShardName]:
    """Leaves out the files that were replaced or reclaimed since their names were read."""
    return [name for _, current in _by_stripe(db, names) for name in current]


def set_sound(db: Connection, verdicts: Mapping[ShardName, bool]) -> None:
    for stripe, names in _by_stripe(db, list(verdicts)):
        changed = [name for name in names if stripe.shards[name.position].sound != verdicts[name]]
        for name in changed:
            shard = stripe.shards[name.position]._replace(sound=verdicts[name])
            stripes.update_shard(db, stripe.key, name.position, shard)
        if changed:
            damage.reassess(db, stripe.key)


def _by_stripe(db: Connection, names: Sequence[ShardName]) -> list[tuple[Stripe, list[ShardName]]]:
    grouped = defaultdict(list)
    for name in names:
        grouped[StripeKey(name.blob, name.offset)].append(name)
    found = filter(None, (stripes.find(db, key) for key in grouped))
    return [
        (stripe, [name for name in grouped[stripe.key] if stripe.name(name.position) == name])
        for stripe in found
    ]
