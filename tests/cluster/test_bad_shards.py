"""Shards that rot, shrink, vanish or change places."""

import httpx
import pytest

from tests.support.cluster import KIB, object_path, seeded_bytes, wait_for

DATA = seeded_bytes(7 * 64 * KIB)


def flip(file, offset):
    content = bytearray(file.read_bytes())
    content[offset] ^= 1
    file.write_bytes(content)


def swap(file, other):
    mine, theirs = file.read_bytes(), other.read_bytes()
    file.write_bytes(theirs)
    other.write_bytes(mine)


DAMAGE = {
    "payload": lambda file, other: flip(file, -1),
    "magic": lambda file, other: flip(file, 0),
    "label": lambda file, other: flip(file, 90),
    "checksum": lambda file, other: flip(file, -64 * KIB - 1),
    "truncated": lambda file, other: file.write_bytes(file.read_bytes()[:-1]),
    "emptied": lambda file, other: file.write_bytes(b""),
    "deleted": lambda file, other: file.unlink(),
    "swapped": swap,
}


def files(cluster, bucket, key="k"):
    return [
        cluster.shard_file(shard) for shard in cluster.layout(bucket, key)["stripes"][0]["shards"]
    ]


def wait_until_rebuilt(cluster, bucket, damaged, originals):
    wait_for(lambda: not set(files(cluster, bucket)) & set(damaged))
    assert [file.read_bytes() for file in files(cluster, bucket)] == originals


@pytest.mark.parametrize("kind", DAMAGE)
def test_a_read_goes_around_a_bad_shard_and_has_it_repaired(cluster, bucket, kind):
    cluster.put(bucket, "k", DATA)
    before = files(cluster, bucket)
    originals = [file.read_bytes() for file in before]
    DAMAGE[kind](before[0], before[1])

    assert cluster.get(bucket, "k") == DATA

    wait_until_rebuilt(cluster, bucket, before[: 2 if kind == "swapped" else 1], originals)


def test_a_dry_run_names_bad_parity_and_a_scrub_repairs_it(cluster, bucket):
    cluster.put(bucket, "k", DATA)
    before = files(cluster, bucket)
    originals = [file.read_bytes() for file in before]
    flip(before[10], -1)
    before[11].unlink()
    layout = cluster.layout(bucket, "k")

    dry = cluster.call("POST", "/v1/scrub?wait=true&dry_run=true").json()

    found = {
        (f["key"], f["position"], f["problem"]) for f in dry["findings"] if f["bucket"] == bucket
    }
    assert found == {("k", 10, "corrupt"), ("k", 11, "missing")}
    assert cluster.layout(bucket, "k") == layout
    real = cluster.call("POST", "/v1/scrub?wait=true").json()
    assert (real["corrupt"], real["missing"]) == (dry["corrupt"], dry["missing"])
    wait_until_rebuilt(cluster, bucket, before[10:], originals)


def test_a_rebuild_that_meets_a_rotten_source_takes_another_plan(cluster, bucket):
    cluster.put(bucket, "k", DATA)
    before = files(cluster, bucket)
    originals = [file.read_bytes() for file in before]
    before[0].unlink()
    flip(before[9], -1)  # In the same repair group, and in a block that the read does not touch.

    assert cluster.get(bucket, "k", 0, 9) == DATA[:10]

    wait_until_rebuilt(cluster, bucket, [before[0], before[9]], originals)


def test_too_much_rot_is_an_error_and_the_object_returns_with_its_files(cluster, bucket):
    cluster.put(bucket, "k", DATA, code="rs:n=4,k=3")
    rotten = files(cluster, bucket)[:2]
    for file in rotten:
        flip(file, -1)

    response = cluster.http.get(object_path(bucket, "k"))

    assert response.status_code == 503
    lost = {"bucket": bucket, "key": "k", "margin": -1}
    wait_for(lambda: lost in cluster.status()["weakest_objects"])
    for file in rotten:
        flip(file, -1)
    assert cluster.get(bucket, "k") == DATA
    cluster.call("POST", "/v1/scrub?wait=true")
    assert cluster.layout(bucket, "k")["state"] == "healthy"


def test_a_stream_that_cannot_be_finished_is_cut(cluster, bucket):
    cluster.put(bucket, "k", seeded_bytes(1000 * KIB), code="replica:n=1")
    cluster.shard_file(cluster.layout(bucket, "k")["stripes"][-1]["shards"][0]).unlink()
    with pytest.raises(httpx.RemoteProtocolError):
        cluster.get(bucket, "k")
    cluster.call("DELETE", object_path(bucket, "k"))
