"""`gateway` and `node` as containers run them."""

import os

import httpx
import pytest
import trustme

from tests.support.cluster import MIB, free_port, wait_for
from tests.support.command import Command, running


@pytest.fixture(autouse=True)
def in_an_empty_directory(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_a_node_started_first_joins_its_gateway_over_tls(tmp_path):
    authority = trustme.CA()
    authority.cert_pem.write_to_path("ca.pem")
    authority.issue_cert("127.0.0.1").private_key_and_cert_chain_pem.write_to_path("server.pem")
    port, metrics_port = free_port(), free_port()
    shared = os.environ | {"LRCSTORE_TLS_CERT": "server.pem", "LRCSTORE_TLS_CA": "ca.pem"}
    of_node = {
        "LRCSTORE_DIR": "disk",
        "LRCSTORE_GATEWAY": f"https://127.0.0.1:{free_port()},https://127.0.0.1:{port}",
        "LRCSTORE_TOKEN_FILE": "lrcstore-data/cluster-token",
        "LRCSTORE_RACK": "[red]east",
        "LRCSTORE_CAPACITY": "64MiB",
    }
    of_gateway = {"LRCSTORE_CODE": "replica:n=1", "LRCSTORE_SCRUB_RATE": "8MiB"}
    node_flags = ("--id", ":smile:", "--metrics-port", metrics_port)
    gateway_flags = ("--port", port, "--expected-nodes", 1, "--repair-after", "5m")
    cli = Command()

    with running(tmp_path / "node.log", "node", *node_flags, env=shared | of_node) as node:
        node.wait_for_output("waiting up to")
        log = tmp_path / "gateway.log"
        with running(log, "gateway", *gateway_flags, env=shared | of_gateway) as gateway:
            node.wait_for_output("serving at")
            wait_for(lambda: cli.run("put", "-", "notes/key", input=b"data").exit_code == 0)
            assert cli.ok("get", "notes/key", "-") == "data"
            status = cli.json("status")
            assert status["nodes"][0]["capacity"] == 64 * MIB
            assert status["repair"]["starts_after_seconds"] == 300
            assert ":smile:  [red]east  up" in cli.ok("status")
            assert httpx.get(f"http://127.0.0.1:{metrics_port}", trust_env=False).is_success

            trustme.CA().cert_pem.write_to_path("other.pem")
            assert "is not trusted" in cli.error("ls", "--tls-ca", "other.pem")
    assert (gateway.returncode, node.returncode) == (0, 0)


def test_a_node_without_a_token_says_where_to_get_one():
    node = ("node", "--dir", "disk", "--gateway", f"http://127.0.0.1:{free_port()}")
    assert "LRCSTORE_TOKEN" in Command().error(*node)
    assert "absent" in Command().error(*node, "--token-file", "absent", "--token-wait", 0)
