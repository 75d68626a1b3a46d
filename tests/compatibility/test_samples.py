"""What an earlier release stored must open, whole."""

import json
import shutil
import tarfile
from pathlib import Path

import pytest

from gateway.recovery import recover
from tests.compatibility.make_sample import NODES, describe
from tests.support.cluster import Cluster

SAMPLES = sorted(Path(__file__).parent.glob("*.json"))


def test_there_is_a_sample():
    assert SAMPLES


@pytest.mark.parametrize("with_catalog", [True, pytest.param(False, marks=pytest.mark.faults)])
@pytest.mark.parametrize("sample", SAMPLES, ids=lambda path: path.stem)
def test_a_stored_cluster_reads_scrubs_and_repairs(tmp_path, sample, with_catalog):
    expected = json.loads(sample.read_text())
    with tarfile.open(sample.with_suffix(".tar.xz")) as archive:
        archive.extractall(tmp_path, filter="data")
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
