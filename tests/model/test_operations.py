"""What an operator is told, at moments that only virtual time can hold still."""

import asyncio
from collections import Counter
from contextlib import closing

import pytest
from sqlalchemy import text

from gateway.errors import CatalogUpgraded, Conflict
from tests.model.census import Census
from tests.model.clients import Clients
from tests.model.faults import Faults
from tests.model.world import BUCKET, ROOT, World


def test_a_drain_must_leave_enough_nodes_for_a_default_code():
    with closing(World(0, nodes=4, racks=1)) as world:
        drain = world.gateway.operations.set_draining
        world.run(drain(ROOT, "node-0", True))
        with pytest.raises(Conflict, match="needs 3 nodes and 2 would be left"):
            world.run(drain(ROOT, "node-1", True))
        world.run(world.store.policy.check_ready())


def test_no_time_is_estimated_while_every_stripe_waits_for_its_node():
    with closing(World(0, nodes=4, racks=1, code="replica:n=3", repair_after=10)) as world:
        world.run(world.gateway.buckets.create(ROOT, BUCKET))
        world.run(Clients(world, Counter()).put("k", 1000, {}))
        Faults(world, Counter()).rot(10)
        world.run(world.work("scrub"))
        world.run(world.work("repair"))
        census = Census(world)
        world.kill_node(census.places(census.stripes[-1])[0][0])

        def repair_status_after(seconds):
            world.run(asyncio.sleep(seconds))
            return world.run(world.gateway.operations.status(ROOT))[0].repair

        waiting = repair_status_after(1)
        assert waiting.queued_stripes and waiting.bytes_written
        assert (waiting.bytes_per_second, waiting.seconds_left) == (0, None)
        assert repair_status_after(10).seconds_left > 0


def test_a_node_gets_its_share_back_when_its_drain_is_cancelled():
    with closing(World(0, nodes=4, racks=1, code="replica:n=3")) as world:
        world.run(world.gateway.buckets.create(ROOT, BUCKET))
        world.run(*(Clients(world, Counter()).put(key, 9000, {}) for key in "abcd"))

        def shards_after(draining):
            world.run(world.gateway.operations.set_draining(ROOT, "node-0", draining))
            world.run(world.work("rebalance"))
            census = Census(world)
            holders = [node for each in census.stripes for node, _ in census.places(each).values()]
            return holders.count(world.nodes[0])

        assert shards_after(draining=True) == 0
        assert shards_after(draining=False) == 3


@pytest.mark.parametrize("migration", ["SELECT 1", "ALTER TABLE nodes RENAME seen_at TO heard_at"])
def test_a_gateway_stops_writing_and_reclaiming_once_a_newer_one_has_migrated(migration):
    with closing(World(0, nodes=3, racks=1, code="replica:n=3")) as world:
        clients, scheduler = Clients(world, Counter()), world.gateway.scheduler
        world.run(world.gateway.buckets.create(ROOT, BUCKET))
        world.run(clients.put("k", 1000, {}))
        assert scheduler.holds(world.jobs["reclaim"])

        with world.store.db.transaction() as db:
            db.execute(text(migration))
            db.execute(text("UPDATE alembic_version SET version_num = 'later'"))
        world.run(asyncio.sleep(2.5))

        assert not any(map(scheduler.holds, scheduler.jobs))
        for refused in (clients.delete("k"), world.store.policy.check_ready()):
            with pytest.raises(CatalogUpgraded, match="upgrade this gateway"):
                world.run(refused)
        world.run(clients.get("k"))
