from lrcstore import Client
from tests.support.cluster import wait_for
from tests.support.command import Command


def holders(cluster, bucket, key):
    return [shard["node"] for shard in cluster.layout(bucket, key)["stripes"][0]["shards"]]


def test_what_if_takes_nodes_and_racks(cli, cluster, bucket):
    cluster.put(bucket, "frail", b"data", code="replica:n=2")
    pair = holders(cluster, bucket, "frail")
    outcome = cli.json("status", "--without", *pair, status=4)
    assert outcome["without"] == sorted(pair)
    assert {"bucket": bucket, "key": "frail", "margin": -1} in outcome["weakest_objects"]
    shown = cli.run("status", "--without", "rack-1", "--without", "node-02").stdout
    assert "node-01, node-02, node-05, node-09, node-13" in shown
    assert "no node 'node-99'" in cli.error("status", "--without", "node-99")
    assert "needs --without" in cli.error("status", "node-01", status=2)
    cli.ok("rm", f"{bucket}/frail")


def test_status_says_when_the_racks_allow_no_safe_placement(cli, cluster, bucket):
    cluster.put(bucket, "wide", b"data", code="rs:n=16,k=15")
    racks = next(line for line in cli.run("status").stdout.splitlines() if "Racks" in line)
    cli.ok("rm", f"{bucket}/wide")
    assert "no safe placement" in racks
    assert "cyclic-mds:n=16,k=15" in racks


def test_status_fails_on_an_outdated_catalog(cli, monkeypatch):
    real, outdated = Client.status, {"health": "healthy", "catalog_outdated": True}
    monkeypatch.setattr(Client, "status", lambda client: real(client).model_copy(update=outdated))
    result = cli.run("status")
    assert result.exit_code == 3
    assert "older than the nodes" in result.stdout


def test_scrub_names_a_rotten_shard_and_then_has_it_rebuilt(cli, cluster, bucket):
    cluster.put(bucket, "key", b"data" * 100)
    shard = cluster.layout(bucket, "key")["stripes"][0]["shards"][0]
    file = cluster.shard_file(shard)
    file.write_bytes(file.read_bytes().replace(b"data", b"dada", 1))

    rows = [line.split() for line in cli.ok("scrub", "--dry-run").splitlines()]
    assert ["corrupt", shard["node"], "0", f"{bucket}/key"] in rows
    assert cluster.layout(bucket, "key")["stripes"][0]["shards"][0] == shard
    assert cli.json("scrub")["corrupt"] >= 1
    wait_for(lambda: cluster.layout(bucket, "key")["state"] == "healthy")


def test_recode_moves_a_prefix(cli, cluster, bucket):
    for key in ("logs/a", "logs/b", "other"):
        cluster.put(bucket, key, key.encode(), code="replica:n=3")
    assert "2 rewritten" in cli.ok("recode", f"{bucket}/logs/", "--code", "rs:n=6,k=4")
    codes = [each["code"] for each in cli.json("ls", "-r", bucket)["objects"]]
    assert codes == ["cyclic-mds:n=6,k=4", "cyclic-mds:n=6,k=4", "replica:n=3"]

    job = cli.json("recode", bucket, "--code", "rs:n=6,k=4", "--no-wait")
    ended = cli.json("recode", "--follow", job["id"])
    assert (ended["rewritten"], ended["skipped"]) == (1, 2)
    assert f"{bucket}/logs/" in cli.ok("recode", "--list")

    assert (ended["state"], ended["bytes"]) == ("done", 17)
    assert "ended already" in cli.ok("recode", "--cancel", job["id"])
    assert "starts with 'lgos/'" in cli.error("recode", f"{bucket}/lgos/", "--code", "replica:n=2")
    assert "--code" in cli.error("recode", bucket, status=2)


def test_following_a_cancelled_recode_fails(cli, cluster, bucket):
    cluster.put(bucket, "key", b"data")
    cluster.kill("node-01")
    wait_for(lambda: cluster.node_states()["node-01"] == "down")
    job = cli.json("recode", bucket, "--code", "rs:n=16,k=12", "--no-wait")["id"]
    wait_for(lambda: "waiting: cyclic-mds" in cli.ok("recode", "--list"))

    assert cli.json("recode", "--cancel", job)["state"] == "cancelled"

    assert "was cancelled after 0 objects" in cli.error("recode", "--follow", job)


def test_a_limited_key_is_limited_until_it_is_removed(cli, cluster, bucket):
    cluster.put(bucket, "key", b"data")
    key = cli.json("keys", "create", "[b]backup", "--read-only", "--bucket", bucket)
    reader = Command(
        LRCSTORE_URL=cluster.url,
        LRCSTORE_ACCESS_KEY=key["access_key"],
        LRCSTORE_SECRET_KEY=key["secret_key"],
    )
    assert reader.ok("get", f"{bucket}/key", "-") == "data"
    assert [each["name"] for each in reader.json("ls")["buckets"]] == [bucket]
    reader.error("rm", f"{bucket}/key")

    listed = cli.ok("keys", "list")
    assert all(words in listed for words in (key["access_key"], "[b]backup", f"read {bucket}"))
    assert key["secret_key"] not in listed
    cli.ok("keys", "remove", key["access_key"])
    reader.error("ls")
