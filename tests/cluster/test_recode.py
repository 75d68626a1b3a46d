"""Changing an object's code, and heads that outlive their bodies."""

from itertools import combinations

import pytest

from storage import parse_code
from tests.support.cluster import KIB, MIB, Cluster, object_path, seeded_bytes, wait_for
from tests.support.s3 import s3_client

OBJECTS = {f"in/{size}": seeded_bytes(size) for size in (0, 100, 20_000, 900_000)}


def start_recode(cluster, bucket, code, prefix=""):
    params = {"bucket": bucket, "code": code, "prefix": prefix}
    return cluster.call("POST", "/v1/recodes", params=params).json()["id"]


def progress(cluster, recode):
    return cluster.call("GET", f"/v1/recodes/{recode}").json()


def finish(cluster, recode):
    done = wait_for(lambda: (now := progress(cluster, recode))["finished_at"] and now)
    return {
        name: done[name] for name in ("rewritten", "extended", "skipped", "failed") if done[name]
    }


def visible(cluster, bucket, key):
    reply = cluster.call("GET", object_path(bucket, key))
    return reply.content, [
        reply.headers[name] for name in ("etag", "last-modified", "content-type")
    ]


def shards(cluster, bucket, key):
    return [
        shard for stripe in cluster.layout(bucket, key)["stripes"] for shard in stripe["shards"]
    ]


def test_a_recode_changes_the_code_under_a_prefix_and_nothing_else(cluster, bucket):
    for key, data in (OBJECTS | {"out": b"x"}).items():
        cluster.call("PUT", object_path(bucket, key), content=data, headers={"content-type": "a/b"})
    s3, where = s3_client(cluster), {"Bucket": bucket, "Key": "in/parts"}
    where["UploadId"] = s3.create_multipart_upload(**where)["UploadId"]
    part = {"PartNumber": 1, "ETag": s3.upload_part(**where, PartNumber=1, Body=b"part")["ETag"]}
    s3.complete_multipart_upload(**where, MultipartUpload={"Parts": [part]})
    before = {key: visible(cluster, bucket, key) for key in (*OBJECTS, "in/parts", "out")}

    assert finish(cluster, start_recode(cluster, bucket, "rs:n=6,k=4", "in/")) == {"rewritten": 5}

    assert {key: visible(cluster, bucket, key) for key in before} == before
    listed = cluster.call("GET", f"/v1/objects/{bucket}").json()["objects"]
    assert [entry["code"] == "cyclic-mds:n=6,k=4" for entry in listed] == [True] * 5 + [False]
    assert finish(cluster, start_recode(cluster, bucket, "rs:n=6,k=4", "in/")) == {"skipped": 5}


@pytest.mark.parametrize("family", ["cauchy", "random", "triangular"])
def test_two_more_parity_shards_rewrite_nothing_and_survive_four_kills(cluster, bucket, family):
    for key, data in OBJECTS.items():
        cluster.put(bucket, key, data, code=f"{family}:n=8,k=6")

    def files():
        found = [cluster.shard_file(s) for key in OBJECTS for s in shards(cluster, bucket, key)]
        return {(file, file.stat().st_ino, file.stat().st_mtime_ns) for file in found}

    before = files()

    assert finish(cluster, start_recode(cluster, bucket, f"{family}:n=10,k=6")) == {"extended": 4}

    assert before < files()
    assert {file.name.split("-")[2] for file, *_ in files() - before} == {"8", "9"}
    cluster.kill(*(shard["node"] for shard in shards(cluster, bucket, "in/900000")[:4]))
    assert {key: cluster.get(bucket, key) for key in OBJECTS} == OBJECTS


def test_a_rateless_read_does_not_wait_for_a_hung_node(cluster, bucket):
    data = seeded_bytes(6 * 64 * KIB)
    cluster.put(bucket, "k", data, code="random:n=9,k=6")
    victim, hedged = shards(cluster, bucket, "k")[0]["node"], cluster.metric("lrcstore_hedged")
    cluster.pause(victim)
    try:
        assert cluster.get(bucket, "k") == data
    finally:
        cluster.resume(victim)
    assert cluster.metric("lrcstore_hedged") == hedged


def assert_only_the_head_reads(cluster, bucket, data, head):
    assert cluster.get(bucket, "k", 0, head - 1) == data[:head]
    layout = wait_for(lambda: (now := cluster.layout(bucket, "k"))["margin"] < 0 and now)
    assert cluster.http.get(object_path(bucket, "k")).status_code == 503
    assert layout["state"] == "partly-readable"
    assert head <= layout["readable_bytes"] < len(data)


def test_a_head_with_its_own_code_outlives_the_body_also_after_a_recode(cluster, bucket):
    data = seeded_bytes(MIB)
    cluster.put(bucket, "k", data, code="rs:n=4,k=3", head=5000, head_code="replica:n=4")
    assert finish(cluster, start_recode(cluster, bucket, "rs:n=5,k=4")) == {"rewritten": 1}
    assert cluster.get(bucket, "k") == data

    body = cluster.layout(bucket, "k")["stripes"][1]["shards"]
    cluster.kill(body[0]["node"], body[1]["node"])

    assert_only_the_head_reads(cluster, bucket, data, 5000)


@pytest.mark.faults
def test_a_u21_object_serves_its_head_after_six_kills(tmp_path):
    data, code = seeded_bytes(500_000), parse_code("uep:profile=u21")
    six = next(lost for lost in combinations(range(21), 6) if not code.recoverable(lost))
    with Cluster(tmp_path, 21, repair_after=3600) as store:
        store.make_bucket("files")
        store.put("files", "k", data, code=code.spec, head=60_000)

        store.kill(*(s["node"] for s in shards(store, "files", "k") if s["position"] in six))

        assert_only_the_head_reads(store, "files", data, 60_000)


@pytest.mark.faults
@pytest.mark.parametrize("target", ["rs:n=4,k=2", "cauchy:n=4,k=2"])
def test_a_recode_resumes_after_sigkill_and_a_racing_overwrite_wins(tmp_path, target):
    objects = {f"k{number}": seeded_bytes(512 * KIB, number) for number in range(4)}
    with Cluster(tmp_path, 4, code="cauchy:n=3,k=2", move_rate=256 * KIB) as store:
        store.make_bucket("files")
        for key, data in objects.items():
            store.put("files", key, data)
        recode = start_recode(store, "files", target)

        def wait_until_half_way_through(key, after):
            wait_for(lambda: progress(store, recode)["after"] >= after)
            known = set(store.shard_files())
            wait_for(lambda: set(store.shard_files()) - known)
            assert store.get("files", key) == objects[key]

        wait_until_half_way_through("k1", after="k0")
        objects["k1"] = b"overwritten"
        store.put("files", "k1", objects["k1"])
        wait_until_half_way_through("k2", after="k1")
        store.gateway.kill()
        store.start_gateway()
        store.wait_until_ready()

        assert "failed" not in finish(store, recode)
        codes = [store.layout("files", key)["code"] for key in objects]
        assert codes == [parse_code(target).spec, "cauchy:n=3,k=2", *[parse_code(target).spec] * 2]
        store.kill("node-01")
        assert store.get("files", "k1") == objects.pop("k1")
        store.kill("node-02")
        assert {key: store.get("files", key) for key in objects} == objects
