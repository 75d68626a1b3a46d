"""Nodes, a bucket and objects as a gateway would enter them, with no data behind them."""

import itertools
from dataclasses import replace

from sqlalchemy import func, select

from gateway.catalog import blobs, buckets, codes, damage, nodes, objects, stripes, sweeps, trash
from gateway.catalog.blobs import Draft
from gateway.catalog.objects import StoredObject
from gateway.manifest import Bucket, Manifest, Segment
from gateway.stripe import Shard, Stripe, StripeKey
from nodes.report import NodeReport
from storage import parse_code

BUCKET = "photos"
CODE = parse_code("rs:n=4,k=2")
STRIPE_BYTES = 2**20
NOW = 1_800_000_000.25
AWKWARD = "nul\0 quote' percent% backslash\\ ü 鍵 🔑"

_serial = itertools.count(1)


def new_id():
    return f"{next(_serial):032x}"


def anything(_):
    """A guard that refuses nothing."""


def report(index, **changes):
    name, size = f"node-{index}", 2**50
    return replace(
        NodeReport(name, f"rack-{index}", "host:1", f"disk-{index}", None, "boot", size, 0, size),
        **changes,
    )


class World:
    def __init__(self, db):
        self.db = db
        self.nodes = [nodes.register(db, report(index), NOW) for index in range(6)]
        codes.pin(db, CODE)
        self.add_bucket(BUCKET)

    def add_bucket(self, name):
        buckets.save(self.db, Bucket(name, 1), new_id(), NOW)

    def stripe(self, blob, start=0, on=(0, 1, 2, 3), code=CODE):
        """`on` has, for each position, an index into `nodes`."""
        shards = {
            position: Shard(bytes([position]) * 16, self.nodes[index], 2**32 - 1, True)
            for position, index in enumerate(on)
        }
        return Stripe(blob, start, STRIPE_BYTES, code.layout(STRIPE_BYTES).piece_size, code, shards)

    def draft(self, count=1, **placement):
        draft = Draft(new_id(), count * STRIPE_BYTES)
        blobs.begin(self.db, draft.id, NOW + 30)
        starts = range(0, draft.size, STRIPE_BYTES)
        draft.stripes = [self.stripe(draft.id, start, **placement) for start in starts]
        return draft

    def put(self, key, *drafts, bucket=BUCKET, guard=anything, **fields):
        drafts = drafts or [self.draft()]
        manifest = Manifest(
            bucket=bucket,
            key=key,
            size=sum(draft.size for draft in drafts),
            etag=drafts[-1].id,
            modified=int(NOW * 1e6),
            segments=tuple(Segment(draft.id, draft.size) for draft in drafts),
            **fields,
        )
        drafts[-1].record = manifest.to_record()
        new = StoredObject(manifest, drafts[-1].id, drafts[-1].stripes[-1].code)
        objects.publish(self.db, new, drafts, guard, NOW + 10)
        return new

    def remove(self, key, bucket=BUCKET):
        return objects.remove(self.db, bucket, key, anything, NOW + 10)

    def first_stripe(self, stored):
        return stripes.find(self.db, StripeKey(stored.anchor, 0))

    def take_down(self, *indexes, at=NOW):
        for index in indexes:
            nodes.mark_down(self.db, nodes.load_all(self.db)[self.nodes[index]], at)
        self.survey()

    def bring_up(self, index, **changes):
        nodes.register(self.db, report(index, **changes), NOW)
        self.survey()

    def survey(self):
        while sweeps.pending(self.db, damage.SURVEYS):
            damage.survey(self.db)

    def reclaim(self, now, in_use=()):
        while blobs.reclaim(self.db, now, in_use):
            pass

    def trash(self, now=NOW + 10**6):
        due = trash.due(self.db, self.nodes, now, 10**6)
        return {(node, name) for node, names in due.items() for name in names}

    def count(self, table):
        return self.db.scalar(select(func.count()).select_from(table))


def files_of(*some):
    return {(node, str(one.name(at))) for one in some for at, node in one.holders().items()}
