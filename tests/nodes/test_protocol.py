"""A real node, spoken to directly."""

import asyncio
from contextlib import closing

import pytest

from nodes import protocol
from nodes.client import NodeClient
from nodes.directory import read_identity
from nodes.errors import Absent, BadRequest, Denied
from nodes.orders import RebuildOrder, ShardAt
from nodes.protocol import Endpoint
from nodes.transport import SocketTransport
from storage import shard
from storage.shard import BLOCK_BYTES, ShardName
from tests.support.cluster import seeded_bytes


@pytest.fixture
def nodes(cluster):
    return [
        Endpoint(node["address"], read_identity(cluster.node_dir(node["id"])).disk)
        for node in cluster.status()["nodes"]
    ]


@pytest.fixture
async def transport(cluster):
    with closing(SocketTransport(cluster.token)) as transport:
        yield transport


@pytest.fixture
def client(transport):
    return NodeClient(transport, 60)


async def stored(client, node, payload):
    name = ShardName(seeded_bytes(16, len(payload)).hex(), 0, 0, 0)
    checksums = shard.block_checksums(name, payload)
    await client.put(node, name, shard.build_header(name, len(payload), checksums, b""), payload)
    return ShardAt(node.disk, name, len(payload), shard.digest_of(checksums))


async def test_a_range_costs_only_the_blocks_it_touches(client, nodes):
    payload = seeded_bytes(10 * BLOCK_BYTES + 7)
    _, name, size, digest = await stored(client, nodes[0], payload)
    for offset, length, blocks in [(0, 1, 1), (BLOCK_BYTES - 1, 2, 2), (5, size - 5, 11)]:
        data, wire_bytes = await client.get(nodes[0], name, digest, offset, length)
        assert data == payload[offset : offset + length]
        assert wire_bytes == min(blocks * BLOCK_BYTES, size) + 8 * blocks
    with pytest.raises(BadRequest, match="no blocks"):
        await client.get(nodes[0], name, digest, size + BLOCK_BYTES, 1)


async def test_a_wrong_token_and_a_wrong_disk_are_refused(client, nodes):
    with closing(SocketTransport("wrong")) as stranger, pytest.raises(Denied):
        await NodeClient(stranger, 60).ping(nodes[0])
    with pytest.raises(Absent, match="another disk"):
        await client.ping(Endpoint(nodes[0].address, nodes[1].disk))


@pytest.mark.parametrize(
    "opening", [protocol.frame_start({"op": "ping"}), b"GET / HTTP/1.1\r\n\r\n", bytes(8)]
)
async def test_nothing_is_served_without_the_token(nodes, opening):
    host, port, _ = protocol.parse_address(nodes[0].address)
    reader, writer = await asyncio.open_connection(host, port)
    with closing(writer):
        writer.write(opening)
        everything = await reader.read()
    assert b'"error"' in everything
    assert b"capacity" not in everything


@pytest.mark.parametrize(
    "request_",
    [
        {"op": "get", "name": "../../node.json", "digest": "", "first": 0, "count": 1},
        {"op": "put", "name": "../escape"},
        {"op": "put", "name": f"{'a' * 32}-0-0-00000000"},
        {"op": "delete", "names": ["../node.json"]},
        {"op": "delete", "names": [""]},
        {"op": "delete", "names": 5},
        {"op": "check", "shards": [], "deep": True},
        {"op": "rebuild", "plan": {"kind": "os.system"}, "sources": [], "targets": []},
        {"op": ["ping"]},
        {},
    ],
)
async def test_a_malformed_request_is_refused_and_the_node_goes_on(transport, nodes, request_):
    reply, _ = await transport.exchange(nodes[0], request_, [b"not a shard"])
    assert reply["error"] == "bad-request"
    assert (await transport.exchange(nodes[0], {"op": "ping"}, []))[0]["disk"] == nodes[0].disk


async def test_a_rebuild_takes_only_peers_of_the_cluster_and_keeps_only_the_right_bytes(
    cluster, client, nodes
):
    source = await stored(client, nodes[0], seeded_bytes(1000))
    target = source._replace(disk=nodes[1].disk, name=source.name._replace(copy=1))

    with pytest.raises(Denied, match="not in this cluster"):
        await client.rebuild(
            nodes[1], RebuildOrder(None, [source._replace(disk="x")], [target], b"")
        )
    wrong = target._replace(digest=bytes(16))
    result = await client.rebuild(nodes[1], RebuildOrder(None, [source], [wrong], b""))
    assert (result.failures, result.bytes_written) == ({str(target.name): "wrong-digest"}, 0)
    assert str(target.name) not in {file.name for file in cluster.shard_files()}

    result = await client.rebuild(nodes[1], RebuildOrder(None, [source], [target], b""))
    assert (result.failures, result.bytes_read, result.bytes_written) == ({}, 1008, 1000)
    assert await client.check(nodes[1], {target.name: target.digest}, deep=True) == {}
