"""How soon a gateway knows that a node is dead, in virtual time."""

import asyncio
from contextlib import closing

import pytest

from nodes.errors import Unreachable
from tests.model.world import World


@pytest.mark.parametrize("dropped", [0, 1, 3])
def test_a_node_that_drops_connections_as_it_dies_is_down_at_once(dropped):
    with closing(World(0, nodes=4, racks=1)) as world:
        exchange, drops = world.transport.exchange, [Unreachable("connection lost")] * dropped

        async def dying(endpoint, message, body):
            if drops and message["op"] == "ping":
                raise drops.pop()
            return await exchange(endpoint, message, body)

        world.transport.exchange = dying
        world.kill_node(world.nodes[0])
        world.run(asyncio.sleep(0.9))
        assert not drops
        assert [node.name for node in world.store.members.members() if not node.up] == ["node-0"]
