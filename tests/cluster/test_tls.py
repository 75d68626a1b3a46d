import ssl

import httpx
import pytest
import trustme

from tests.support.cluster import MIB, Cluster, seeded_bytes

pytestmark = pytest.mark.faults


def test_clients_heartbeats_shards_and_repairs_all_run_over_tls(tmp_path):
    authority = trustme.CA()
    files = {name: tmp_path / f"{name}.pem" for name in ("tls_ca", "tls_cert", "tls_key")}
    certificate = authority.issue_cert("127.0.0.1")
    authority.cert_pem.write_to_path(files["tls_ca"])
    certificate.cert_chain_pems[0].write_to_path(files["tls_cert"])
    certificate.private_key_pem.write_to_path(files["tls_key"])
    data = seeded_bytes(4 * MIB)
    with Cluster(tmp_path / "data", 3, code="rs:n=3,k=2", shard_bytes=MIB, **files) as store:
        store.make_bucket("files")
        store.put("files", "k", data)
        store.kill("node-01", wipe=True)
        store.revive()

        status = store.wait_healthy()

        assert status["repair"]["bytes_written"] == len(data) // 2
        assert {node["address"][:6] for node in status["nodes"]} == {"tls://"}
        assert store.get("files", "k") == data
        with pytest.raises(httpx.ConnectError, match="CERTIFICATE_VERIFY_FAILED"):
            httpx.get(
                f"{store.url}/v1/health", verify=ssl.create_default_context(), trust_env=False
            )
