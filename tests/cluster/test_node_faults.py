"""Nodes that hang, go away and return, or come back with the wrong disk."""

import json
import shutil

import pytest

from tests.support.cluster import KIB, MIB, Cluster, object_path, seeded_bytes, wait_for

pytestmark = pytest.mark.faults

CODE = "rs:n=5,k=2"
DATA = seeded_bytes(MIB)


@pytest.fixture(scope="module")
def _store(tmp_path_factory):
    with Cluster(tmp_path_factory.mktemp("faults"), 6, code=CODE, repair_after=3600) as cluster:
        cluster.make_bucket("files")
        yield cluster


@pytest.fixture
def store(_store):
    yield _store
    _store.revive()
    _store.wait_healthy()


def holders(store, key):
    return [
        {s["node"] for s in stripe["shards"]} for stripe in store.layout("files", key)["stripes"]
    ]


def first_holder(store, key):
    return store.layout("files", key)["stripes"][0]["shards"][0]["node"]


def wait_until_no_file_is_spare(store):
    def tidy():
        checked = store.call("POST", "/v1/scrub?wait=true&dry_run=true").json()["checked"]
        wanted = 0
        for entry in store.call("GET", "/v1/objects/files").json()["objects"]:
            wanted += sum(len(s["shards"]) for s in store.layout("files", entry["key"])["stripes"])
        # The rest are the bucket's own record.
        return len(store.shard_files()) == checked == wanted + 4

    wait_for(tidy)


def test_a_hung_node_is_read_around_and_written_around(store):
    store.put("files", "k", DATA)
    victim = first_holder(store, "k")
    store.pause(victim)
    try:
        assert store.get("files", "k") == DATA
        hedged = store.metric("lrcstore_hedged_reads_total")
        store.put("files", "during", DATA)
    finally:
        store.resume(victim)
    assert hedged > 0
    assert all(len(nodes) == 5 and victim not in nodes for nodes in holders(store, "during"))


def test_a_write_moves_off_a_node_that_hangs_and_its_late_shard_is_reclaimed(store):
    store.pause("node-03")
    try:
        store.put("files", "k", DATA)
        assert all(len(nodes) == 5 and "node-03" not in nodes for nodes in holders(store, "k"))
        wait_for(lambda: store.node_states()["node-03"] == "down")
    finally:
        store.resume("node-03")
    wait_for(lambda: store.node_states()["node-03"] == "up")
    wait_until_no_file_is_spare(store)


def test_nodes_that_missed_writes_and_deletes_catch_up_by_themselves(store):
    for key in ("kept", "replaced", "deleted"):
        store.put("files", key, DATA)
    kept = store.layout("files", "kept")["stripes"]
    store.kill("node-01", "node-02")
    store.put("files", "replaced", DATA[::-1])
    store.put("files", "new", DATA)
    store.call("DELETE", object_path("files", "deleted"))
    assert store.layout("files", "new")["state"] == "degraded"

    store.revive()

    store.wait_healthy()
    assert store.layout("files", "new")["margin"] == 3
    assert store.layout("files", "kept")["stripes"] == kept
    assert store.get("files", "replaced") == DATA[::-1]
    assert store.http.get(object_path("files", "deleted")).status_code == 404
    wait_until_no_file_is_spare(store)


def test_a_write_that_could_not_survive_another_loss_is_refused(store):
    store.put("files", "k", b"old")
    store.kill("node-01", "node-02", "node-03", "node-04")
    response = store.http.put(object_path("files", "k"), content=DATA)
    assert response.status_code == 503
    assert "node-01, node-02, node-03, node-04" in response.json()["detail"]
    wait_for(lambda: store.http.get("/v1/health").status_code == 503)
    store.revive()
    assert store.get("files", "k") == b"old"


def test_shards_lost_while_a_node_was_stopped_are_found_without_a_read(store):
    store.put("files", "k", DATA)
    shard = store.layout("files", "k")["stripes"][0]["shards"][4]
    store.kill(shard["node"])
    store.shard_file(shard).unlink()
    store.revive()
    wait_for(lambda: store.layout("files", "k")["stripes"][0]["shards"][4]["file"] != shard["file"])


def test_swapped_disks_are_followed_and_nothing_moves(store):
    store.put("files", "k", DATA)
    repaired = store.status()["repair"]["bytes_written"]
    store.kill("node-01", "node-02")
    one, two, spare = store.node_dir("node-01"), store.node_dir("node-02"), store.dir / "spare"
    for source, target in ((one, spare), (two, one), (spare, two)):
        source.rename(target)

    store.revive("node-01")
    store.call("POST", "/v1/scrub?wait=true")  # Gives repair time to start, if it were going to.
    assert store.node_states()["node-02"] == "down"
    store.revive("node-02")

    store.wait_healthy()
    assert store.get("files", "k") == DATA
    scrub = store.call("POST", "/v1/scrub?wait=true").json()
    assert (scrub["missing"], scrub["corrupt"], scrub["unreachable"]) == (0, 0, 0)
    assert store.status()["repair"]["bytes_written"] == repaired


def test_a_directory_of_another_cluster_is_refused_and_left_as_it_is(store):
    store.put("files", "k", DATA)
    store.kill("node-04")
    identity = store.node_dir("node-04") / "node.json"
    ours = identity.read_text()
    identity.write_text(foreign := json.dumps(json.loads(ours) | {"cluster": "other", "disk": "d"}))
    files = store.shard_files("node-04")

    store.start_node("node-04")

    wait_for(lambda: not store.nodes["node-04"].running)
    assert "another cluster" in store.nodes["node-04"].last_words()
    assert (identity.read_text(), store.shard_files("node-04")) == (foreign, files)
    identity.write_text(ours)


@pytest.mark.parametrize(
    ("copied", "options", "words"),
    [
        (False, {"name": "node-01"}, "is taken"),
        (False, {"token": "wrong"}, "token"),
        (True, {}, "a copy of its directory"),
    ],
)
def test_an_impostor_is_refused(store, copied, options, words):
    before, name = store.node_states(), store.define_node(**options)
    if copied:
        store.node_dir(name).mkdir()
        shutil.copy(store.node_dir("node-01") / "node.json", store.node_dir(name))
    store.start_node(name)
    wait_for(lambda: not store.nodes[name].running)
    assert words in store.nodes.pop(name).last_words()
    assert store.node_states() == before


def test_a_directory_that_vanishes_takes_its_node_out_and_a_blank_one_is_refilled(store):
    store.put("files", "k", DATA)
    victim = first_holder(store, "k")
    shutil.rmtree(store.node_dir(victim))

    wait_for(lambda: store.node_states()[victim] == "down")

    wait_for(lambda: not store.nodes[victim].running)
    assert "vanished" in store.nodes[victim].last_words()
    assert store.status()["degraded_objects"] > 0
    assert store.get("files", "k") == DATA
    store.revive(victim)
    store.wait_healthy()
    wait_for(lambda: store.shard_files(victim))


def test_reclaiming_spares_a_running_download_and_a_slow_upload(store):
    big = seeded_bytes(24 * MIB)
    store.put("files", "big", big)
    store.put("files", "canary", b"x")
    canary = store.shard_file(store.layout("files", "canary")["stripes"][0]["shards"][0])

    def slow_body():
        yield DATA
        store.call("DELETE", object_path("files", "big"))
        store.call("DELETE", object_path("files", "canary"))
        wait_for(lambda: not canary.exists())
        yield DATA

    with store.http.stream("GET", object_path("files", "big")) as download:
        chunks = download.iter_bytes(64 * KIB)
        start = next(chunks)
        store.put("files", "slow", slow_body())
        assert start + b"".join(chunks) == big
    assert store.get("files", "slow") == DATA + DATA
