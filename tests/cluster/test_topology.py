"""Racks, growth, drains and full disks."""

import os
import signal
import subprocess
from collections import Counter
from dataclasses import replace

import pytest

from tests.support.cluster import KIB, MIB, Cluster, object_path, seeded_bytes, wait_for

pytestmark = pytest.mark.faults

DATA = seeded_bytes(4 * MIB)


def shards(store, key="k"):
    return [shard for stripe in store.layout("files", key)["stripes"] for shard in stripe["shards"]]


def node_status(store, name):
    return next(node for node in store.status()["nodes"] if node["id"] == name)


def test_any_whole_rack_can_go(cluster, bucket):
    cluster.put(bucket, "k", DATA)
    for rack in ("rack-1", "rack-2"):
        victims = [node["id"] for node in cluster.status()["nodes"] if node["rack"] == rack]
        foreseen = cluster.call("GET", "/v1/cluster/what-if", params={"rack": rack}).json()
        cluster.kill(*victims)
        assert cluster.get(bucket, "k") == DATA
        wait_for(lambda: list(cluster.node_states().values()).count("down") == 4)
        status = wait_for(lambda: not (now := cluster.status())["surveying"] and now)
        for figure in ("degraded_objects", "lost_objects", "margin", "weakest_objects"):
            assert status[figure] == foreseen[figure]
        cluster.revive()


def test_status_admits_unsafe_racks_and_a_new_rack_makes_them_safe(tmp_path):
    with Cluster(tmp_path, 4, racks=2, code="rs:n=3,k=2") as store:
        store.make_bucket("files")
        store.put("files", "k", DATA[:MIB])
        unsafe = {"count": 2, "safe": False, "unsafe_codes": ["cyclic-mds:n=3,k=2"]}
        assert store.status()["racks"] == unsafe

        store.add_node(rack="rack-3")

        wait_for(lambda: store.status()["racks"] == {"count": 3, "safe": True, "unsafe_codes": []})
        store.kill("node-01", "node-03")
        assert store.get("files", "k") == DATA[:MIB]


def test_a_new_node_gets_its_share_and_a_drained_one_can_be_switched_off(tmp_path):
    with Cluster(tmp_path, 3, code="rs:n=3,k=2", repair_after=3600) as store:
        store.make_bucket("files")
        store.put("files", "k", DATA)
        refusal = store.http.put("/v1/nodes/node-01/drain")
        assert (refusal.status_code, "add a node" in refusal.text) == (409, True)
        assert store.http.put("/v1/nodes/nobody/drain").status_code == 404

        store.add_node()
        wait_for(lambda: set(Counter(shard["node"] for shard in shards(store)).values()) == {24})

        store.call("PUT", "/v1/nodes/node-01/drain")
        assert node_status(store, "node-01")["state"] == "draining"
        store.put("files", "during", DATA[:MIB])
        while node_status(store, "node-01")["shards_left"]:
            assert store.status()["margin"] == 1
        wait_for(lambda: not store.shard_files("node-01"))
        store.kill("node-01")
        wait_for(lambda: "node-01" not in store.node_states())
        assert (store.get("files", "k"), store.get("files", "during")) == (DATA, DATA[:MIB])
        assert store.status()["repair"]["bytes_written"] == 0


def test_a_lost_object_waits_for_its_nodes_while_the_others_are_repaired(tmp_path):
    with Cluster(tmp_path, 6, code="rs:n=4,k=2", repair_after=0) as store:
        store.make_bucket("files")
        store.put("files", "strong", DATA[:MIB])
        store.put("files", "weak", DATA[: 128 * KIB], code="rs:n=3,k=2")
        first, second, survivor = shards(store, "weak")
        store.gateway.send(signal.SIGSTOP)
        store.kill(first["node"], second["node"])
        store.gateway.send(signal.SIGCONT)

        only_the_lost = [{"bucket": "files", "key": "weak", "margin": -1}]
        wait_for(lambda: store.status()["weakest_objects"] == only_the_lost)

        assert store.layout("files", "strong")["state"] == "healthy"
        assert store.shard_file(survivor).exists()
        store.revive(first["node"])
        store.wait_healthy()
        assert store.get("files", "weak") == DATA[: 128 * KIB]


@pytest.fixture(params=["quota", "tmpfs"])
def small_disks(request, tmp_path):
    """Three nodes of 1 MiB and a large one."""
    store = Cluster(tmp_path, 4, code="rs:n=3,k=2")
    small, mounted = list(store.configs)[:3], []
    try:
        for name in small:
            if request.param == "quota":
                store.configs[name] = replace(store.configs[name], capacity=MIB)
                continue
            store.node_dir(name).mkdir()
            mount = ["mount", "-t", "tmpfs", "-o", "size=1m", "tmpfs", store.node_dir(name)]
            if os.geteuid() or subprocess.run(mount, check=False).returncode:
                pytest.skip("mounting a small file system needs root")
            mounted.append(store.node_dir(name))
        with store:
            yield store
    finally:
        for path in mounted:
            subprocess.run(["umount", path], check=True)


def test_full_disks_give_507_and_still_start_read_and_delete(small_disks):
    store, piece, keys = small_disks, DATA[: 128 * KIB], []
    store.make_bucket("files")
    for number in range(100):
        response = store.http.put(object_path("files", str(number)), content=piece)
        if not response.is_success:
            break
        keys.append(str(number))
    assert response.status_code == 507
    assert "full: node-0" in response.json()["detail"]
    assert len(keys) > 16, "writes went elsewhere while they could"

    store.kill("node-01")
    store.revive()

    assert all(store.get("files", key) == piece for key in keys)
    for key in keys:
        store.call("DELETE", object_path("files", key))
    wait_for(lambda: store.http.put(object_path("files", "again"), content=piece).is_success)
