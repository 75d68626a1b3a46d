"""The invariants. Each works from the rows and the files, not from the code that keeps them."""

from collections import Counter

from sqlalchemy import select

from gateway.catalog import blobs, damage, objects, schema, sweeps
from storage.shard import verify_file
from tests.model.world import BUCKET


def rows(world, table):
    return world.query(lambda db: db.execute(select(table)).all())


def no_needed_shard_is_deleted(world, census):
    for stripe in census.needed:
        for node, name in census.places(stripe).values():
            there = (node.disk, name) in world.spoiled or node.file(name).exists()
            assert there, f"{name} is needed, but gone from {node.name}"


def acknowledged_objects_are_whole(world, census, acknowledged):
    listed = {row.key.decode() for row in rows(world, schema.objects)}
    assert listed == {key for key, value in acknowledged.items() if value}
    for key in listed:
        found = world.query(objects.find, BUCKET, key)
        assert found is not None, f"{key} is lost: its manifest is gone"
        for blob, size in ({found.anchor: 0} | dict(found.manifest.segments)).items():
            assert census.states.get(blob) == blobs.LIVE, f"a blob of {key} is not live"
            stripes = [stripe for stripe in census.stripes if stripe.blob == blob]
            assert stripes and sum(stripe.size for stripe in stripes) == size
            for stripe in stripes:
                assert stripe.layout.recoverable(census.out_of_reach(stripe)), f"{key} is lost"


def a_node_holds_one_shard_of_a_stripe(census):
    for stripe in census.stripes:
        holders = [node.name for node, _ in census.places(stripe).values()]
        assert len(holders) == len(set(holders))


def damage_is_as_recomputed(world, census):
    if world.query(sweeps.pending, damage.SURVEYS):
        return
    owners = {row.id: (row.bucket, row.key) for row in rows(world, schema.blobs)}
    expected = {}
    for stripe in census.stripes:
        missing = frozenset(
            position
            for position, shard in stripe.shards.items()
            if not (shard.sound and census.members[shard.node].up)
        )
        if missing and census.states[stripe.blob] != blobs.DEAD:
            size = sum(map(stripe.layout.shard_size, missing))
            expected[stripe.key] = (stripe.layout.margin(missing), size, *owners[stripe.blob])
    recorded = {
        (row.blob, row.start): (row.margin, row.missing_bytes, row.bucket, row.key)
        for row in rows(world, schema.damage)
    }
    assert recorded == expected, f"the damage table has {recorded}, not {expected}"


def totals_are_as_recomputed(world):
    weakest, expected, recorded = {}, Counter(), Counter()
    for row in rows(world, schema.damage):
        expected.update({(row.margin, "stripes"): 1, (row.margin, "bytes"): row.missing_bytes})
        if row.key is not None:
            weakest[row.key] = min(row.margin, weakest.get(row.key, row.margin))
    expected.update((margin, "objects") for margin in weakest.values())
    for row in rows(world, schema.damage_totals):
        for column in ("objects", "stripes", "bytes"):
            recorded[row.margin, column] = getattr(row, column)
    assert {row.key: row.margin for row in rows(world, schema.weak_objects)} == weakest
    assert recorded == expected, f"the totals are {recorded}, not {expected}"

    sizes, usage = [row.size for row in rows(world, schema.objects)], rows(world, schema.usage)
    assert sum(row.objects for row in usage) == len(sizes)
    assert sum(row.bytes for row in usage) == sum(sizes)


def redundancy_is_full(census):
    for stripe in census.stripes:
        places = census.places(stripe)
        assert places.keys() == stripe.shards.keys(), f"{stripe.key} lacks shards"
        for position, (node, name) in places.items():
            header = verify_file(stripe.name(position), node.file(name).read_bytes())
            assert header.digest == stripe.shards[position].digest


def nothing_is_orphaned(world, census, excused):
    used = {row.anchor for row in rows(world, schema.buckets)}
    for row in rows(world, schema.objects):
        used |= world.query(objects.require, BUCKET, row.key.decode()).blobs()
    assert not (unused := census.states.keys() - used), f"orphaned blobs: {unused}"
    known = {(node.disk, name) for s in census.stripes for node, name in census.places(s).values()}
    files = {(node.disk, name) for node in world.nodes for name in node.files()}
    assert not (orphans := files - known - excused), f"orphaned files: {orphans}"
