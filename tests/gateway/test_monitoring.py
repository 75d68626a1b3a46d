"""Metrics and logs, on a small cluster of its own that logs everything."""

import base64
import json
import re
from pathlib import Path
from urllib.parse import parse_qs, urlsplit

import httpx
import pytest
from prometheus_client.parser import text_string_to_metric_families

from tests.gateway.ui.visitor import Visitor
from tests.support.cluster import Cluster, free_port, object_path, wait_for
from tests.support.s3 import s3_client

DOCS = Path(__file__).parents[2] / "docs"


@pytest.fixture(scope="module")
def watched(tmp_path_factory):
    """Each node holds a copy of everything, and the last has a metrics port."""
    settings = {"code": "replica:n=3", "log_level": "debug"}
    cluster = Cluster(tmp_path_factory.mktemp("watched"), 2, **settings)
    cluster.define_node(metrics_port=free_port())
    with cluster:
        wait_for(lambda: list(cluster.node_states().values()) == ["up"] * 3)
        cluster.make_bucket("files")
        cluster.put("files", "first", b"x")
        cluster.call("POST", "/v1/scrub?wait=true")
        yield cluster


def gateway_metrics(cluster):
    return list(text_string_to_metric_families(cluster.call("GET", "/v1/metrics").text))


def node_metrics(cluster):
    address = f"http://127.0.0.1:{cluster.configs['node-03'].metrics_port}/metrics"
    return list(text_string_to_metric_families(httpx.get(address, trust_env=False).text))


def total(families, name, **labels):
    return sum(
        sample.value
        for family in families
        for sample in family.samples
        if sample.name == name and labels.items() <= sample.labels.items()
    )


def series_names(families):
    suffixes = {"counter": ["_total"], "histogram": ["", "_bucket", "_count", "_sum"]}
    return {
        family.name + suffix for family in families for suffix in suffixes.get(family.type, [""])
    }


def names_in(document):
    return set(re.findall(r"\blrcstore_\w+", (DOCS / document).read_text()))


def log_entries(child):
    return [json.loads(line) for line in child.log_file.read_text().split("\n")[:-1]]


def test_metrics_need_a_key(watched):
    assert watched.http.get("/v1/metrics", auth=None).status_code == 401


def test_gateway_and_node_count_a_write(watched):
    before = gateway_metrics(watched) + node_metrics(watched)
    watched.put("files", "counted", b"x" * 5000)
    after = gateway_metrics(watched) + node_metrics(watched)

    def rise(name, **labels):
        return total(after, name, **labels) - total(before, name, **labels)

    assert rise("lrcstore_objects") == 1
    assert rise("lrcstore_object_bytes") == 5000
    assert rise("lrcstore_request_seconds_count", front="rest", method="PUT", status="201") == 1
    assert rise("lrcstore_node_request_seconds_count", operation="put", outcome="ok") == 1
    assert 5000 < rise("lrcstore_node_received_bytes_total") < 7000
    assert total(after, "lrcstore_node_space_bytes", kind="capacity") > 0
    assert total(after, "lrcstore_scrub_age_seconds") > 0


def test_a_bad_shard_shows_as_a_degraded_read_and_a_repair(watched):
    watched.put("files", "harmed", b"x" * 5000)
    watched.shard_file(watched.layout("files", "harmed")["stripes"][0]["shards"][0]).unlink()
    assert watched.get("files", "harmed") == b"x" * 5000
    wait_for(lambda: total(gateway_metrics(watched), "lrcstore_repair_written_bytes_total"))
    metrics = gateway_metrics(watched)
    (decoder,) = watched.status()["repair"]["by_decoder"]
    assert total(metrics, "lrcstore_bad_shards_total", problem="missing") == 1
    assert total(metrics, "lrcstore_degraded_reads_total") == 1
    assert total(metrics, "lrcstore_repair_written_bytes_total", decoder=decoder) == 5000
    assert total(metrics, "lrcstore_repair_read_bytes_total", decoder=decoder) >= 5000


def test_a_dead_node_shows_in_the_gauges(watched):
    assert total(gateway_metrics(watched), "lrcstore_margin") == 2
    watched.kill("node-01")
    wait_for(lambda: total(gateway_metrics(watched), "lrcstore_margin") == 1)
    metrics = gateway_metrics(watched)
    assert [total(metrics, "lrcstore_node_up", node=node) for node in watched.nodes] == [0, 1, 1]
    assert total(metrics, "lrcstore_degraded_objects") == total(metrics, "lrcstore_objects")
    assert total(metrics, "lrcstore_repair_queue_stripes") > 0
    watched.revive()
    watched.wait_healthy()


def test_the_alerts_name_only_metrics_that_exist(watched):
    assert set() < names_in("alerts.yml") <= series_names(gateway_metrics(watched))


def test_the_manual_lists_exactly_the_metrics_that_exist(watched):
    families = gateway_metrics(watched) + node_metrics(watched)
    ours = {name for name in series_names(families) if name.startswith("lrcstore_")}
    derived = {name for name in ours if name.endswith(("_bucket", "_count", "_sum", "_created"))}
    assert ours - derived <= names_in("monitoring.md") <= ours


def test_a_request_id_reaches_every_node_that_took_part(watched):
    response = watched.call("PUT", object_path("files", "traced"), content=b"x")

    def messages(child):
        wanted = response.headers["x-request-id"]
        return [each["message"] for each in log_entries(child) if each.get("request_id") == wanted]

    assert wait_for(lambda: messages(watched.gateway)) == ["rest PUT"]
    for shard in watched.layout("files", "traced")["stripes"][0]["shards"]:
        assert messages(watched.nodes[shard["node"]]) == [f"put {shard['file']}"]


def test_a_key_can_neither_forge_a_log_line_nor_steer_a_terminal(watched):
    key = 'a\n{"level": "error"}\x1b[2J\u202e'
    watched.put("files", key, b"x")
    path = f"/v1/objects/files/{key}"
    wait_for(lambda: any(each.get("path") == path for each in log_entries(watched.gateway)))
    assert re.fullmatch(rb"[ -~\n]*", watched.gateway.log_file.read_bytes())


def use_s3(cluster):
    """Returns the signatures that were sent."""
    signatures = []
    s3 = s3_client(cluster, signature_version="s3v4")
    s3.meta.events.register(
        "before-send",
        lambda request, **_: signatures.append(request.headers["Authorization"].decode()[-64:]),
    )
    s3.put_object(Bucket="files", Key="signed", Body=b"x")
    link = s3.generate_presigned_url("get_object", {"Bucket": "files", "Key": "signed"})
    assert cluster.http.get(link, auth=None).content == b"x"
    assert cluster.http.get(link.replace("signed", "other", 1), auth=None).status_code == 403
    return signatures + parse_qs(urlsplit(link).query)["X-Amz-Signature"]


def test_no_secret_reaches_a_log_or_the_metrics(watched):
    root, added = watched.keys, watched.call("POST", "/v1/keys", json={}).json()
    basic = base64.b64encode(f"{root.access_key}:{root.secret_key}".encode()).decode()
    secrets = [root.secret_key, added["secret_key"], watched.token, basic, "mistyped-secret"]
    secrets += use_s3(watched)
    with Visitor(watched) as visitor:
        visitor.try_keys(root.access_key, "mistyped-secret")
        visitor.get("/v1/buckets", auth=(root.access_key, "mistyped-secret"))
        visitor.sign_in(added["access_key"], added["secret_key"])
        last = visitor.upload("files", "from-a-page", b"x").headers["x-request-id"]
        secrets += [visitor.csrf_token, *visitor.cookies.values()]
    wait_for(lambda: last in watched.gateway.log_file.read_text())

    texts = [log.read_text() for log in (watched.dir / "logs").iterdir()]
    assert len(texts) == 4 and all(last in text for text in texts)
    everything = "".join(texts) + watched.call("GET", "/v1/metrics").text
    assert [secret for secret in secrets if secret in everything] == []
