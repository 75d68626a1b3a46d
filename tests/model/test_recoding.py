"""A recode never leaves an object less safe than was asked for, and says how far it is."""

import asyncio
from collections import Counter
from contextlib import closing

import pytest

from gateway.data import blob_writer
from gateway.errors import Busy, CatalogUnavailable, Conflict, InvalidInput, Unavailable
from tests.model.census import Census
from tests.model.clients import Clients
from tests.model.world import BUCKET, ROOT, World

OLD, WIDE, NARROW = "cauchy:n=3,k=2", "cyclic-mds:n=6,k=3", "replica:n=2"


@pytest.fixture
def world():
    with closing(World(0, 6, racks=1, code=OLD, shard_bytes=16_384, move_rate=50_000)) as world:
        world.run(world.gateway.buckets.create(ROOT, BUCKET))
        world.clients = Clients(world, Counter())
        yield world


def put(world, key, size, **protection):
    world.run(world.clients.put(key, size, protection))


def start(world, code, prefix=""):
    return world.run(world.gateway.operations.start_recode(ROOT, BUCKET, prefix, code))[0].id


def after_work(world):
    world.run(asyncio.sleep(6))
    world.run(world.work("recode"))
    return world.run(world.gateway.operations.recodes(ROOT))[0]


def codes_of(world, key):
    """Of each segment, and last of the anchor."""
    world.run(world.clients.get(key))
    (found,) = world.run(world.clients.stat(key))
    by_blob = {stripe.blob: stripe.code.spec for stripe in Census(world).stripes}
    return [by_blob[blob] for blob in (*dict(found.manifest.segments), found.anchor)]


@pytest.mark.parametrize("size", [0, 999, 1000])
def test_an_object_that_is_all_head_keeps_its_code(world, size):
    put(world, "k", size, head=1000, head_code="replica:n=4")
    start(world, NARROW)
    assert after_work(world)[0].skipped == 1
    assert codes_of(world, "k") == ["replica:n=4"] * 2


@pytest.mark.parametrize("size", [0, 500, 9000])
def test_a_head_and_its_anchor_follow_the_body_to_a_stronger_code_and_never_back(world, size):
    stronger = "cauchy:n=5,k=2"
    put(world, "k", size, head=1000, head_code="replica:n=3")
    start(world, stronger)
    after_work(world)
    assert set(codes_of(world, "k")) == {stronger}

    start(world, NARROW)
    after_work(world)

    assert codes_of(world, "k") == [stronger, *[NARROW] * (size > 1000), stronger]
    assert world.run(world.clients.stat("k"))[0].manifest.head_code == stronger


def test_a_body_is_extended_under_a_head_that_stays_as_strong(world):
    put(world, "k", 9000, head=1000, head_code="replica:n=3")
    start(world, "cauchy:n=4,k=2")
    assert after_work(world)[0].extended == 1
    assert codes_of(world, "k") == ["replica:n=3", "cauchy:n=4,k=2", "replica:n=3"]


def test_a_head_weaker_than_its_body_is_refused(world):
    with pytest.raises(InvalidInput, match=r"replica:n=3 survives fewer losses \(2\).*\(3\)"):
        put(world, "k", 9000, code=WIDE, head=1000, head_code="replica:n=3")


def test_a_recode_waits_for_nodes_and_holds_up_only_those_that_overlap_it(world):
    for key in ("a/1", "b/1"):
        put(world, key, 60_000)
    world.kill_node(world.nodes[0])
    for code, prefix in ((WIDE, "a/"), (NARROW, "a/1"), (NARROW, "b/")):
        start(world, code, prefix)
    blobs = Census(world).states

    recodes = after_work(world)

    assert [recode.state for recode in recodes] == ["waiting", "queued", "done"]
    assert "needs 6 nodes, and 5 are up" in recodes[0].problem
    assert len(Census(world).states) == len(blobs) + 1, "the waiting recode wrote something"
    assert (codes_of(world, "a/1")[0], codes_of(world, "b/1")[0]) == (OLD, NARROW)
    world.nodes[0].start()
    assert {(each.state, each.problem, each.rewritten) for each in after_work(world)} == {
        ("done", None, 1)
    }
    assert codes_of(world, "a/1")[0] == NARROW


def test_a_node_that_dies_during_a_rewrite_leaves_the_old_object_in_place(world):
    put(world, "k", 150_000)
    start(world, WIDE)

    async def strike():
        await asyncio.sleep(2)
        world.kill_node(world.nodes[0])

    world.run(world.work("recode"), strike())

    (recode,) = world.run(world.gateway.operations.recodes(ROOT))[0]
    assert (recode.state, recode.bytes) == ("waiting", 0)
    assert "are missing" in recode.problem
    assert codes_of(world, "k")[0] == OLD


def test_a_loss_among_stripes_that_are_in_the_catalog_already_counts_too(world, monkeypatch):
    monkeypatch.setattr(blob_writer, "_STRIPES_PER_APPEND", 1)
    put(world, "k", 150_000)
    start(world, NARROW)
    old = Census(world).states.keys()
    deliver = world.store.stripe_writer.deliver

    async def strike_before_the_last(stripe, *rest):
        if stripe.start + stripe.size == 150_000:
            census = Census(world)
            first = next(each for each in census.stripes if each.blob not in old)
            world.kill_node(census.places(first)[0][0])
            await asyncio.sleep(1)
        return await deliver(stripe, *rest)

    world.store.stripe_writer.deliver = strike_before_the_last
    world.run(world.jobs["recode"].run_once())

    assert codes_of(world, "k")[0] == OLD


@pytest.mark.parametrize("target", [WIDE, "cauchy:n=4,k=2"], ids=["rewrite", "extend"])
@pytest.mark.parametrize(
    ("error", "state", "failed"),
    [(Busy, "waiting", 0), (CatalogUnavailable, "waiting", 0), (Unavailable, "done", 1)],
)
def test_only_an_objects_own_trouble_fails_it(world, target, error, state, failed):
    async def refuse(*_):
        raise error("the cause")

    put(world, "k", 100)
    start(world, target)
    world.store.stripe_reader.read = refuse

    (recode,) = after_work(world)

    assert (recode.state, recode.failed) == (state, failed)
    assert "the cause" in recode.problem


def test_bytes_are_counted_within_an_object(world):
    put(world, "k", 150_000)
    recode = start(world, NARROW)

    async def midway():
        await asyncio.sleep(2)
        return await world.gateway.operations.recode(ROOT, recode)

    seen, _ = world.run(midway(), world.work("recode"))

    assert seen.state == "running" and 0 < seen.bytes < 150_000
    assert after_work(world)[0].bytes == 150_000


def test_a_drain_minds_heads_bucket_defaults_and_recodes(world):
    def drain():
        world.run(world.gateway.operations.set_draining(ROOT, "node-0", True))

    put(world, "k", 9000, head=1000, head_code="replica:n=6")
    world.run(world.gateway.buckets.create(ROOT, "wide", WIDE))
    recode = start(world, WIDE)
    for complaint, remedy in (
        ("bucket 'wide'", lambda: world.gateway.buckets.create(ROOT, "wide", NARROW)),
        ("cancel recode 1", lambda: world.gateway.operations.cancel_recode(ROOT, recode)),
        ("replica:n=6 needs 6 nodes.*heads", lambda: world.clients.delete("k")),
    ):
        with pytest.raises(Conflict, match=complaint):
            drain()
        world.run(remedy())
    drain()
