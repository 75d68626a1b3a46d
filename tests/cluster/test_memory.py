"""Memory stays flat, whatever the size or the number of transfers."""

import asyncio
import hashlib
from pathlib import Path

import httpx
import pytest

from gateway.limits import MAX_UPLOADS
from tests.support.cluster import KIB, MIB, Cluster, object_path, seeded_bytes

pytestmark = [pytest.mark.slow, pytest.mark.timeout(900)]

BLOCK = seeded_bytes(MIB)


@pytest.fixture
def store(tmp_path):
    with Cluster(tmp_path, 16, shard_bytes=2 * MIB) as cluster:
        cluster.make_bucket("files")
        yield cluster
    for file in cluster.shard_files():
        file.unlink()


def assert_within_bounds(store):
    def peak(child):
        lines = Path(f"/proc/{child.pid}/status").read_text().splitlines()
        return next(int(line.split()[1]) for line in lines if line.startswith("VmHWM")) * KIB / MIB

    gateway, node = peak(store.gateway), max(map(peak, store.nodes.values()))
    print(f"peak resident: gateway {gateway:.0f} MiB, largest node {node:.0f} MiB")
    assert gateway < 400
    assert node < 120


def test_two_gibibytes_go_in_and_out_and_are_repaired(store):
    sent, received = hashlib.sha256(), hashlib.sha256()

    def body():
        for number in range(2048):
            sent.update(block := number.to_bytes(8) + BLOCK[8:])
            yield block

    store.put("files", "k", body())
    store.kill("node-01", wipe=True)
    with store.http.stream("GET", object_path("files", "k")) as response:
        for chunk in response.iter_raw():
            received.update(chunk)
    store.revive()
    store.wait_healthy()

    assert received.digest() == sent.digest()
    assert_within_bounds(store)


def many_connections(store):
    limits = httpx.Limits(max_connections=None)
    return httpx.AsyncClient(
        base_url=store.url, auth=store.http.auth, timeout=600, limits=limits, trust_env=False
    )


async def test_two_hundred_uploads_at_once(store):
    everyone_is_sending = asyncio.Barrier(200)

    async def body():
        yield BLOCK
        await everyone_is_sending.wait()
        for _ in range(3):
            yield BLOCK

    async with many_connections(store) as http:
        puts = (http.put(object_path("files", str(n)), content=body()) for n in range(200))
        replies = await asyncio.gather(*puts)

    assert {reply.json().get("etag") for reply in replies} == {hashlib.md5(BLOCK * 4).hexdigest()}
    assert store.get("files", "199") == BLOCK * 4
    assert_within_bounds(store)


async def test_one_upload_too_many_is_refused_at_once(store):
    go_on = asyncio.Event()

    async def body():
        yield b"start"
        await go_on.wait()

    async with many_connections(store) as http:
        paths = [object_path("files", str(n)) for n in range(MAX_UPLOADS)]
        stalled = [asyncio.create_task(http.put(path, content=body())) for path in paths]
        await asyncio.sleep(5)
        refusal = await http.put(object_path("files", "extra"), content=b"x")
        go_on.set()
        assert {reply.status_code for reply in await asyncio.gather(*stalled)} == {201}

    assert refusal.status_code == 503
    assert f"{MAX_UPLOADS} uploads at once" in refusal.json()["detail"]
