"""Repair from end to end, and a restart."""

import pytest

from storage import parse_code
from tests.support.cluster import MIB, SMALL_SHARDS, Cluster, seeded_bytes

LRC, RS = "binary-lrc:n=12,r=3,d=4", "cyclic-mds:n=14,k=10"


@pytest.fixture(scope="module")
def store(tmp_path_factory):
    with Cluster(tmp_path_factory.mktemp("repair"), 14, repair_after=3600) as cluster:
        yield cluster


def payloads(store, bucket, key):
    """Whole files, by stripe and position: a rebuilt shard must be identical, label and all."""
    return {
        (stripe["offset"], shard["position"]): store.shard_file(shard).read_bytes()
        for stripe in store.layout(bucket, key)["stripes"]
        for shard in stripe["shards"]
    }


def replace_a_disk(store, bucket):
    """Returns the repairs that followed. A node that returns blank is not waited for."""
    store.kill(store.layout(bucket, "k")["stripes"][0]["shards"][0]["node"], wipe=True)
    store.revive()
    store.wait_healthy()
    repairs = store.call("GET", "/v1/repairs?limit=1000").json()["repairs"]
    return [repair for repair in repairs if repair["bucket"] == bucket]


@pytest.mark.parametrize(("spec", "decoder", "reads"), [(LRC, "local", 3), (RS, "ts-agd", 10)])
def test_a_blank_disk_is_refilled_at_the_cost_of_the_code(store, spec, decoder, reads):
    bucket = store.make_bucket(f"one-{reads}")
    store.put(
        bucket, "k", seeded_bytes(4 * parse_code(spec).stripe_capacity(SMALL_SHARDS)), code=spec
    )
    before = payloads(store, bucket, "k")

    repairs = replace_a_disk(store, bucket)

    assert {(repair["decoder"], len(repair["sources"])) for repair in repairs} == {(decoder, reads)}
    read, written = (
        sum(repair[f"bytes_{way}"] for repair in repairs) for way in ("read", "written")
    )
    assert read / written == pytest.approx(reads, rel=0.01)
    assert payloads(store, bucket, "k") == before


def test_stopping_and_starting_loses_nothing_and_moves_nothing(store):
    bucket = store.make_bucket("restart")
    objects = {str(size): seeded_bytes(size) for size in (0, 100, MIB)}
    for key, data in objects.items():
        store.put(bucket, key, data)
    repaired = store.wait_healthy()["repair"]["bytes_written"]

    store.stop()
    store.start()

    assert {key: store.get(bucket, key) for key in objects} == objects
    assert store.wait_healthy()["repair"]["bytes_written"] == repaired
