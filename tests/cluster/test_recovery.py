"""Losing the catalog, or going back to an old one."""

import shutil
import sqlite3
import time
from contextlib import closing

import pytest

from gateway.recovery import recover
from nodes.errors import StartupError
from tests.support.cluster import Cluster, object_path, seeded_bytes, wait_for
from tests.support.s3 import s3_client

pytestmark = pytest.mark.faults

CODE = "rs:n=4,k=2"


@pytest.fixture
def store(tmp_path):
    with Cluster(tmp_path, 5, code=CODE, repair_after=0) as cluster:
        yield cluster


def node_dirs(store):
    return sorted((store.dir / "nodes").iterdir())


def drop_catalog(store):
    for file in store.dir.glob("catalog.db*"):
        file.unlink()


def back_up(store):
    live, copy = (sqlite3.connect(store.dir / name) for name in ("catalog.db", "backup.db"))
    with closing(live), closing(copy):
        live.backup(copy)


def restore_backup(store):
    store.stop()
    drop_catalog(store)
    shutil.copy(store.dir / "backup.db", store.dir / "catalog.db")


def delete_and_reclaim(store, bucket, key):
    files = files_of(store, bucket, key)
    store.call("DELETE", object_path(bucket, key))
    wait_for(lambda: not any(file.exists() for file in files))


def files_of(store, bucket, key):
    stripes = store.layout(bucket, key)["stripes"]
    return [store.shard_file(shard) for stripe in stripes for shard in stripe["shards"]]


def everything(store):
    """All that a user can see."""
    seen = {"buckets": store.call("GET", "/v1/buckets").json()}
    s3 = s3_client(store)
    for bucket in seen["buckets"]["buckets"]:
        for entry in store.call("GET", f"/v1/objects/{bucket['name']}").json()["objects"]:
            reply = store.call("GET", object_path(bucket["name"], entry["key"]))
            headers = {k: v for k, v in reply.headers.items() if k not in ("date", "x-request-id")}
            tags = s3.get_object_tagging(Bucket=bucket["name"], Key=entry["key"])["TagSet"]
            seen[bucket["name"], entry["key"]] = (entry, reply.content, headers, tags)
    return seen


def upload_in_parts(s3, bucket, key, parts, before_completing=lambda: None):
    where = {"Bucket": bucket, "Key": key}
    where["UploadId"] = s3.create_multipart_upload(**where)["UploadId"]
    done = [
        {"PartNumber": n, "ETag": s3.upload_part(**where, PartNumber=n, Body=part)["ETag"]}
        for n, part in enumerate(parts, 1)
    ]
    before_completing()
    s3.complete_multipart_upload(**where, MultipartUpload={"Parts": done})


def test_the_nodes_alone_give_back_everything(store):
    s3 = s3_client(store)
    store.make_bucket("empty", code="replica:n=3")
    store.make_bucket("files")
    store.put("files", "deleted", seeded_bytes(200_000))
    delete_and_reclaim(store, "files", "deleted")
    for size in (0, 1, 70_000, 500_000):
        store.put("files", f"size/{size} 한\n", seeded_bytes(size))
    store.put("files", "head", seeded_bytes(300_000), head=1000, head_code="replica:n=4")
    s3.put_object(Bucket="files", Key="noted", Body=b"x", Metadata={"a": "b"}, ContentType="a/b")
    s3.put_object_tagging(
        Bucket="files", Key="noted", Tagging={"TagSet": [{"Key": "k", "Value": "v"}]}
    )
    s3.copy_object(Bucket="files", Key="copy", CopySource={"Bucket": "files", "Key": "noted"})
    upload_in_parts(s3, "files", "parts", [seeded_bytes(5 * 2**20), b"tail"])
    store.put("files", "twice", b"old")
    superseded = files_of(store, "files", "twice")
    store.put("files", "twice", b"new", code="replica:n=2")
    store.stop()
    store.start()
    before = everything(store)
    store.put("files", "last", b"older")
    superseded += files_of(store, "files", "last")
    store.put("files", "last", b"newer")
    store.stop()
    assert superseded[-1].exists()
    drop_catalog(store)
    shutil.rmtree(store.node_dir("node-02"))

    report = recover(store.settings, node_dirs(store))

    assert (report.nodes, report.buckets, report.objects) == (4, 2, 10)
    assert (report.unreadable, report.unclaimed_shards) == ([], 0)
    assert recover(store.settings, node_dirs(store)).objects == 0
    store.start()
    assert store.get("files", "last") == b"newer"
    store.call("DELETE", object_path("files", "last"))
    assert everything(store) == before
    assert store.wait_healthy()["racks"]["safe"] is False
    wait_for(lambda: not any(file.exists() for file in superseded))


def test_a_backup_taken_during_an_upload_does_not_get_that_upload_reclaimed(store):
    data = seeded_bytes(1_000_000)
    store.make_bucket("files")
    before = set(store.shard_files())

    def body():
        yield data[:500_000]
        wait_for(lambda: set(store.shard_files()) - before)
        back_up(store)
        yield data[500_000:]

    store.put("files", "k", body())
    restore_backup(store)
    with closing(sqlite3.connect(store.dir / "catalog.db")) as catalog, catalog:
        expired = catalog.execute("UPDATE blobs SET reclaim_at = 0 WHERE state = 'writing'")
        assert expired.rowcount == 1

    store.start()
    time.sleep(10)  # Nothing to wait for: this is long enough for a reclaimer to have struck.
    store.stop()

    assert recover(store.settings, node_dirs(store)).objects == 1
    store.start()
    assert store.get("files", "k") == data


def test_an_older_catalog_reclaims_nothing_it_does_not_know_and_catches_up(store):
    s3 = s3_client(store)
    store.make_bucket("files")
    for key in ("kept", "deleted", "replaced"):
        store.put("files", key, seeded_bytes(300_000, key))

    upload_in_parts(s3, "files", "parts", [b"only part"], before_completing=lambda: back_up(store))
    store.put("files", "later", seeded_bytes(300_000, "later"))
    store.put("files", "replaced", b"second")
    store.kill("node-01", wipe=True)
    store.revive()
    store.wait_healthy()
    delete_and_reclaim(store, "files", "deleted")
    before, unknown = everything(store), files_of(store, "files", "later")
    restore_backup(store)

    store.start()
    store.call("POST", "/v1/scrub?wait=true")
    assert store.status()["catalog_outdated"]
    assert all(file.exists() for file in unknown)
    addresses = [node["address"] for node in store.status()["nodes"]]
    with pytest.raises(StartupError, match="stop every gateway"):
        recover(store.settings, [], addresses)
    store.gateway.ask_to_stop()
    store.gateway.wait()

    report = recover(store.settings, [], addresses)

    assert report.objects == 3
    store.start_gateway()
    store.wait_until_ready()
    assert not store.status()["catalog_outdated"]
    assert s3.list_multipart_uploads(Bucket="files").get("Uploads", []) == []
    # "deleted" had shards on the wiped disk, which recovery cannot ask, so it is listed as lost.
    store.call("DELETE", object_path("files", "deleted"))
    assert everything(store) == before
    store.wait_healthy()


def test_a_blank_catalog_is_refused_by_the_nodes_and_an_unreadable_write_is_left_alone(store):
    store.make_bucket("files")
    store.put("files", "torn", b"whole")
    store.put("files", "torn", seeded_bytes(100_000))
    torn = files_of(store, "files", "torn")
    store.stop()
    for file in torn[1:]:
        file.unlink()
    drop_catalog(store)
    files = store.shard_files()

    with pytest.raises(StartupError, match="lrcstore recover"):
        store.start()
    store.stop()
    assert store.shard_files() == files
    report = recover(store.settings, [*node_dirs(store), store.dir / "logs"])

    assert report.unreadable == report.older_version == ["files/torn"]
    assert report.unclaimed_shards == 0
    assert report.skipped == [f"{store.dir / 'logs'}: not a node's directory"]
    recover(store.settings, node_dirs(store), discard_unclaimed=True)
    store.start()
    assert store.get("files", "torn") == b"whole"
    assert not store.status()["catalog_outdated"]
