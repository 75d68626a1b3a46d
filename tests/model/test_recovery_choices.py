"""Recovery meets replaced copies that are still on the nodes, and must not prefer them."""

import asyncio

import pytest

from gateway.catalog import restore
from gateway.recovery import recover
from gateway.recovery.choice import choose_files
from gateway.stripe import Copy, Shard, Stripe
from storage import parse_code
from tests.model.census import Census
from tests.model.machine import StoreMachine
from tests.model.world import BUCKET, ROOT


@pytest.fixture
def machine():
    machine = StoreMachine()
    machine.start(seed=0, racks=1, shard_bytes=40_960)
    yield machine
    machine.teardown()


def places_of(world, key):
    anchor = world.run(world.gateway.objects.stat(ROOT, BUCKET, key))[0].anchor
    census = Census(world)
    return census.places(next(stripe for stripe in census.stripes if stripe.blob == anchor))


@pytest.mark.parametrize("from_backup", [False, True])
def test_a_rotten_copy_does_not_displace_its_successor(machine, from_backup):
    world = machine.world
    machine.act([("put", "a", 9000, {"code": "replica:n=3"})])
    world.back_up_catalog()
    for position in range(3):
        node, name = places_of(world, "a")[position]
        node.file(name).write_bytes(node.file(name).read_bytes()[:-8] + b"rottened")
        machine.scrub()
        world.run(world.work("repair"))
    repaired = places_of(world, "a")

    machine.lose_the_catalog(from_backup)

    assert places_of(world, "a") == repaired


def test_an_old_catalog_gives_up_dead_disks_for_the_copies_rebuilt_since(machine):
    world = machine.world
    machine.act([("put", "a", 9000, {"code": "replica:n=3"})])
    world.back_up_catalog()
    for node, _ in places_of(world, "a").values():
        machine.faults.blank(node)
        world.run(asyncio.sleep(3))
        world.run(world.work("repair"))
    rebuilt = places_of(world, "a")

    machine.lose_the_catalog(from_backup=True)

    assert places_of(world, "a") == rebuilt and len(rebuilt) == 3


def test_a_node_with_two_positions_stands_for_the_one_that_nobody_else_has():
    shards = dict.fromkeys(range(4), Shard(b""))
    stripe = Stripe("0" * 32, 0, 32_768, 16_384, parse_code("rs:n=4,k=2"), shards)
    stale, only, moved = (
        Copy(node, stripe.name(at, node)) for node, at in [(1, 0), (1, 3), (2, 0)]
    )

    placed, spare = choose_files(stripe, [stale, only, moved], bad=())

    assert placed.holders() == {0: 2, 3: 1}
    assert spare == [stale]


def test_a_write_that_the_backup_saw_begin_outlives_a_recovery_from_too_few_nodes(machine):
    world = machine.world

    async def back_up_midway():
        await asyncio.sleep(1)
        world.back_up_catalog()

    world.run(machine.clients.put("new", 200_000, {"code": "rs:n=6,k=3"}, 2), back_up_midway())
    holder, _ = places_of(world, "new")[0]
    blob = world.run(machine.clients.stat("new"))[0].anchor
    world.stop_gateway()
    world.drop_catalog(from_backup=True)

    assert "files/new" in recover(world.settings, [holder.path]).unreadable

    world.start_gateway()
    assert world.query(restore.blob_state, blob) is None, "it would be reclaimed as unfinished"
    machine.lose_the_catalog(from_backup=True)
    world.run(machine.clients.get("new"), machine.clients.delete("new"))
