"""Objects, and the blobs, stripes and files behind them."""

import random
from dataclasses import replace

import pytest

from gateway.catalog import blobs, buckets, codes, nodes, objects, schema, stripes
from gateway.errors import BucketNotEmpty, NoSuchBucket, NoSuchKey, Unavailable
from gateway.limits import MAX_KEY_BYTES, MAX_OBJECT_BYTES
from gateway.manifest import Attributes, Bucket
from gateway.stripe import Copy, Label
from storage import parse_code
from tests.gateway.catalog.world import (
    AWKWARD,
    BUCKET,
    CODE,
    NOW,
    STRIPE_BYTES,
    anything,
    files_of,
)


def usage(db):
    return {(row.bucket, row.code.spec): row[2:] for row in buckets.load_usage(db)}


@pytest.mark.parametrize(
    "key", [AWKWARD, random.Random(1).randbytes(MAX_KEY_BYTES // 2).hex()], ids=len
)
def test_an_object_comes_back_exactly(world, key):
    attributes = Attributes({"content-type": AWKWARD}, {AWKWARD: "lone \udc80"}, {"1": "2"})
    stored = world.put(key, attributes=attributes)
    found = objects.require(world.db, BUCKET, key)
    assert (found.manifest, found.anchor, found.code.spec) == (*stored[:2], CODE.spec)
    assert blobs.owners(world.db, [stored.anchor]) == {stored.anchor: (BUCKET, key)}


def test_what_is_missing_is_named(world):
    with pytest.raises(NoSuchKey):
        objects.require(world.db, BUCKET, "key")
    assert not world.remove("key")
    with pytest.raises(NoSuchBucket):
        objects.require(world.db, "absent", "key")
    with pytest.raises(NoSuchBucket):
        world.put("key", bucket="absent")


def test_a_pinned_code_is_rebuilt_from_its_record(db, monkeypatch):
    monkeypatch.setattr(codes, "_loaded", {})
    codes.pin(db, CODE)
    codes.pin(db, CODE)
    assert codes.load(db, codes.id_of(CODE)).to_record() == CODE.to_record()


def test_usage_follows_a_model(world):
    rng, held, both = random.Random(5), {}, [CODE, parse_code("rs:n=4,k=3")]
    codes.pin(world.db, both[1])
    for _ in range(40):
        key = rng.choice("abcde")
        if rng.random() < 0.3:
            assert world.remove(key) == (held.pop(key, None) is not None)
        else:
            held[key] = world.put(key, world.draft(rng.randint(1, 3), code=rng.choice(both)))
        sizes = {c.spec: [o.manifest.size for o in held.values() if o.code is c] for c in both}
        assert usage(world.db) == {(BUCKET, c): (len(s), sum(s)) for c, s in sizes.items() if s}


def test_the_largest_object_fits_every_column(world):
    draft = world.draft()
    draft.size, start = MAX_OBJECT_BYTES, MAX_OBJECT_BYTES - STRIPE_BYTES
    draft.stripes.append(last := world.stripe(draft.id, start))
    world.put("huge", draft)
    assert usage(world.db) == {(BUCKET, CODE.spec): (1, MAX_OBJECT_BYTES)}
    (found,) = stripes.covering(world.db, draft.id, start + 1, MAX_OBJECT_BYTES, 16)
    assert replace(found, code=CODE) == last
    assert Label.parse(blobs.label_of(world.db, last)).record["key"] == "huge"
    assert Label.parse(blobs.label_of(world.db, draft.stripes[0])).record is None
    world.take_down(0)
    world.remove("huge")
    world.reclaim(NOW + 10)
    assert world.trash() == files_of(*draft.stripes)


@pytest.mark.parametrize(
    ("start", "stop", "limit", "indexes"),
    [(0, 1, 9, [0]), (0.5, 2.5, 9, [0, 1, 2]), (1, 2, 9, [1]), (1, 4, 2, [1, 2])],
)
def test_covering_finds_the_stripes_of_a_range(world, start, stop, limit, indexes):
    world.put("before")
    blob = world.put("key", world.draft(4)).anchor
    world.put("after")
    span = int(start * STRIPE_BYTES), int(stop * STRIPE_BYTES)
    found = stripes.covering(world.db, blob, *span, limit)
    assert [stripe.key for stripe in found] == [(blob, at * STRIPE_BYTES) for at in indexes]


def test_an_overwritten_blob_goes_when_it_is_due_and_nobody_reads_it(world):
    old = world.first_stripe(world.put("key"))
    new = world.put("key")
    assert not blobs.any_due(world.db, NOW + 9)
    blobs.keep_until(world.db, [old.blob, new.anchor], NOW + 20)
    blobs.keep_until(world.db, [old.blob], NOW + 15)
    world.reclaim(NOW + 19)
    world.reclaim(NOW + 20, in_use={old.blob})
    assert world.trash() == set()
    world.reclaim(NOW + 20)
    assert world.trash() == files_of(old)
    assert not blobs.any_due(world.db, NOW + 10**6)
    assert world.count(schema.blobs) == world.count(schema.stripes) == 1


def test_a_new_manifest_keeps_the_blobs_that_it_still_uses(world):
    old, anchor = world.put("key"), world.draft()
    anchor.record = replace(old.manifest, revision=1).to_record()
    objects.publish(world.db, old._replace(anchor=anchor.id), [anchor], anything, NOW)
    assert objects.require(world.db, BUCKET, "key").manifest.revision == 1
    assert not blobs.any_due(world.db, NOW + 10**6)


def test_reclaiming_in_pages_misses_no_file(world, monkeypatch):
    monkeypatch.setattr(blobs, "_RECLAIM_STRIPES", 3)
    monkeypatch.setattr(blobs, "_RECLAIM_BLOBS", 2)
    drafts = [world.draft(count) for count in (1, 1, 3, 7, 2)]
    world.put("key", *drafts)
    world.remove("key")
    world.reclaim(NOW + 10, in_use={drafts[0].id, drafts[1].id})
    assert world.trash() == files_of(*(stripe for draft in drafts[2:] for stripe in draft.stripes))
    assert world.count(schema.blobs) == 2


def test_an_expired_write_is_sought_on_every_node_and_cannot_be_published(world):
    draft = world.draft()
    world.reclaim(NOW + 30)
    assert world.trash() == {(node, draft.id) for node in world.nodes}
    with pytest.raises(Unavailable, match="send it again"):
        blobs.append(world.db, draft.id, draft.stripes, [])
    with pytest.raises(Unavailable, match="send it again"):
        world.put("key", draft)


def test_abandoning_spares_a_write_that_did_commit(world):
    published, unfinished = world.put("key"), world.draft()
    blobs.abandon(world.db, [published.anchor, unfinished.id])
    world.reclaim(NOW)
    assert {name for _, name in world.trash()} == {unfinished.id}


def test_strays_go_straight_to_the_trash(world):
    draft = world.draft()
    draft.strays = [Copy(world.nodes[5], name := draft.stripes[0].name(0, 7))]
    world.put("key", draft)
    assert world.trash(now=0) == {(world.nodes[5], str(name))}


def test_an_upload_whose_early_stripes_were_lost_is_refused(world):
    draft = world.draft(2)
    blobs.append(world.db, draft.id, draft.stripes[:1], [])
    world.take_down(0, 1, 2)
    draft.stripes = [world.stripe(draft.id, STRIPE_BYTES, on=(2, 3, 4, 5))]
    with pytest.raises(Unavailable, match="too many nodes failed"):
        world.put("key", draft)


def test_a_bucket_changes_only_from_what_was_seen_and_goes_only_when_empty(world):
    db, first, second = world.db, Bucket("new", 2**51), Bucket("new", 2**51, CODE.spec, 1)
    anchors = [world.draft(), world.draft()]
    assert buckets.replace(db, None, first, anchors[0], NOW)
    assert not buckets.replace(db, None, second, anchors[1], NOW)
    assert buckets.replace(db, first, second, anchors[1], NOW)
    assert buckets.load_all(db) == [second, Bucket(BUCKET, 1)]
    world.put("key", bucket="new")
    with pytest.raises(BucketNotEmpty):
        buckets.remove(db, "new", NOW)
    world.remove("key", "new")
    buckets.remove(db, "new", NOW)
    world.reclaim(NOW + 10)
    assert (buckets.find(db, "new"), world.count(schema.blobs)) == (None, 0)


def test_stored_bytes_add_up_across_statements(world, monkeypatch):
    monkeypatch.setattr(nodes, "_SHARDS_PER_SUM", 5)
    for index, count in enumerate((1, 3, 1, 1, 2)):
        world.put(str(index), world.draft(count))
    assert nodes.stored_bytes(world.db) == dict.fromkeys(world.nodes[:4], 8 * STRIPE_BYTES // 2)
    assert nodes.count_shards(world.db, world.nodes[0]) == 8
