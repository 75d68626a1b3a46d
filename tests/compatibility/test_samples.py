"""What an earlier release stored must open, whole."""

import json
import shutil
import tarfile
from pathlib import Path

import pytest

from gateway.recovery import recover
from tests.compatibility.make_sample import NODES, describe
from tests.support.cluster import Cluster, object_path
from tests.support.s3 import s3_client

SAMPLES = sorted(Path(__file__).parent.glob("*.json"))


def test_there_is_a_sample():
    assert SAMPLES


@pytest.mark.parametrize("with_catalog", [True, pytest.param(False, marks=pytest.mark.faults)])
@pytest.mark.parametrize("sample", SAMPLES, ids=lambda path: path.stem)
def test_a_stored_cluster_reads_scrubs_repairs_and_changes(tmp_path, sample, with_catalog):
    expected = json.loads(sample.read_text())
    with tarfile.open(sample.with_suffix(".tar.xz")) as archive:
        archive.extraction_filter = getattr(tarfile, "data_filter", None)  # from Python 3.11.4
        archive.extractall(tmp_path)
    store = Cluster(tmp_path, NODES, racks=4, repair_after=3600)
    if not with_catalog:
        (tmp_path / "catalog.db").unlink()
        recover(store.settings, sorted((tmp_path / "nodes").iterdir()))

    with store:
        files = len(store.shard_files())
        scrub = store.call("POST", "/v1/scrub?wait=true").json()
        assert (scrub["checked"], scrub["corrupt"], scrub["missing"]) == (files, 0, 0)
        store.kill("node-01")
        assert describe(store) == expected
        shutil.rmtree(store.node_dir("node-01"))
        store.revive()
        assert store.wait_healthy()["repair"]["bytes_written"] > 0
        assert describe(store) == expected
        change_everything(store, [name.split("/", 1) for name in expected if "/" in name])


def change_everything(store, objects):
    """The totals are kept by code, so they reach zero only if each old code is found again."""
    s3, tags = s3_client(store), [{"Key": "new", "Value": "tag"}]
    for bucket, key in objects:
        s3.put_object_tagging(Bucket=bucket, Key=key, Tagging={"TagSet": tags})
        assert s3.get_object_tagging(Bucket=bucket, Key=key)["TagSet"] == tags
        store.put(bucket, key, b"new", code="replica:n=1")
        assert store.get(bucket, key) == b"new"
        store.call("DELETE", object_path(bucket, key))
    assert (store.status()["objects"], store.status()["bytes"]) == (0, 0)
