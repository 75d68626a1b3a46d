"""A recovery that misses nodes must destroy nothing, and must not pass for a whole one."""

import asyncio
import math
from collections import Counter
from contextlib import closing

import pytest

from gateway.catalog import generation, schema
from gateway.catalog import nodes as catalog_nodes
from gateway.data.source import Source
from gateway.errors import Conflict
from gateway.manifest import Attributes
from gateway.recovery import recover
from gateway.settings import GatewaySettings
from nodes.errors import StartupError
from tests.model import checkers
from tests.model.census import Census
from tests.model.clients import Clients
from tests.model.world import BUCKET, ROOT, World


@pytest.fixture
def world():
    with closing(World(0, nodes=4, racks=1, code="rs:n=4,k=2")) as world:
        world.run(world.gateway.buckets.create(ROOT, BUCKET))
        world.back_up_catalog()
        world.clients = Clients(world, Counter())
        world.run(world.clients.put("wide", 100_000, {}), world.clients.put("small", 10, {}))
        world.run(asyncio.sleep(3))
        yield world


def recover_from(world, paths, **options):
    world.stop_gateway()
    try:
        return recover(world.settings, paths, **options)
    finally:
        world.start_gateway()


def lose_catalog(world, from_backup=False):
    world.stop_gateway()
    world.drop_catalog(from_backup)


def paths(nodes):
    return [node.path for node in nodes]


def reclaim(world):
    world.run(asyncio.sleep(15))
    world.run(world.work("reclaim"))


def is_outdated(world):
    return world.query(generation.load).outdated


def test_discarding_with_every_node_frees_an_unfinished_upload(world):
    async def part():
        yield b"part"

    before, service = [node.files() for node in world.nodes], world.gateway.multipart
    (upload,) = world.run(service.create(ROOT, BUCKET, "open", Attributes(), {}))
    world.run(service.put_part(ROOT, upload, 1, Source(part())))
    lose_catalog(world)

    assert recover_from(world, paths(world.nodes), discard_unclaimed=True).unclaimed_shards == 3

    reclaim(world)
    assert [node.files() for node in world.nodes] == before


def test_discarding_is_refused_when_a_node_was_skipped(world):
    lose_catalog(world)
    given = [*paths(world.nodes[:3]), world.folder / "unmounted"]

    with pytest.raises(StartupError, match=r"changed nothing.*every node.*unmounted"):
        recover_from(world, given, discard_unclaimed=True)

    assert checkers.rows(world, schema.blobs) == checkers.rows(world, schema.trash) == []


def test_discarding_is_refused_until_a_listed_node_is_read_or_given_up(world):
    world.kill_node(world.nodes[3])
    world.run(asyncio.sleep(3))
    with pytest.raises(StartupError, match="node-3: not read"):
        recover_from(world, paths(world.nodes[:3]), discard_unclaimed=True)

    world.run(world.gateway.operations.set_draining(ROOT, "node-3", True))

    assert recover_from(world, paths(world.nodes[:3]), discard_unclaimed=True).unread_nodes == []


def test_discarding_spares_an_object_whose_other_nodes_were_left_off(world):
    lose_catalog(world)
    report = recover_from(world, paths(world.nodes[:1]), discard_unclaimed=True)
    assert "files/wide" in report.unreadable
    assert checkers.rows(world, schema.trash) == []

    recover_from(world, paths(world.nodes))

    for node in world.nodes[2:]:
        world.kill_node(node)
    world.run(world.clients.get("wide"))


@pytest.mark.parametrize("noticed", [False, True], ids=["straight from backup", "seen outdated"])
def test_an_old_catalog_stays_outdated_until_every_node_is_read(world, noticed):
    lose_catalog(world, from_backup=True)
    if noticed:
        world.start_gateway()
        assert is_outdated(world)

    for given in (paths(world.nodes[:3]), [*paths(world.nodes), world.folder / "unmounted"]):
        assert recover_from(world, given).catalog_outdated
        assert is_outdated(world)

    assert not recover_from(world, paths(world.nodes)).catalog_outdated
    assert not is_outdated(world)


def test_a_missed_node_that_joins_is_reported_and_brings_nothing_deleted_back(world):
    anchor = world.run(world.clients.stat("small"))[0].anchor
    census = Census(world)
    missed, name = census.places(next(s for s in census.stripes if s.blob == anchor))[0]
    missed.kill()
    lose_catalog(world)
    recover_from(world, [node.path for node in world.nodes if node is not missed])
    world.add_node()
    world.run(world.pulse())
    assert not is_outdated(world), "a blank disk is no news"

    missed.start()
    world.run(world.pulse())

    assert world.run(world.gateway.operations.status(ROOT))[0].catalog_outdated
    world.run(world.clients.delete("small"))
    reclaim(world)
    recover_from(world, paths(world.nodes))
    assert world.run(world.clients.stat("small")) == [None]
    for _ in range(2):
        reclaim(world)
    assert name not in missed.files()


def test_a_disk_retired_long_ago_is_refused_and_brings_nothing_deleted_back(world):
    anchor = world.run(world.clients.stat("small"))[0].anchor
    census = Census(world)
    old, name = census.places(next(s for s in census.stripes if s.blob == anchor))[0]
    world.kill_node(old)
    world.run(asyncio.sleep(3))
    world.run(world.gateway.operations.set_draining(ROOT, old.name, True))
    world.run(world.clients.delete("small"))
    reclaim(world)
    world.add_node()
    world.run(world.pulse())
    world.run(world.work("repair"))
    world.run(world.store.db.write(catalog_nodes.retire_drained))
    world.run(world.store.db.write(catalog_nodes.forget_retired, math.inf))

    old.start()

    with pytest.raises(Conflict, match="empty its directory"):
        world.run(world.store.members.heartbeat(old.report()))
    assert name in old.files()
    assert not is_outdated(world)
    old.kill()
    (skipped,) = recover_from(world, paths(world.nodes)).skipped
    assert "retired long ago" in skipped
    assert world.run(world.clients.stat("small")) == [None]


def test_asking_nodes_makes_up_no_token(tmp_path):
    with pytest.raises(StartupError, match=r"cannot read the cluster token.*LRCSTORE_TOKEN"):
        recover(GatewaySettings(dir=tmp_path), [], ["not an address"])
    assert list(tmp_path.iterdir()) == []
