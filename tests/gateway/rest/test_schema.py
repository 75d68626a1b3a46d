"""The REST API against its own OpenAPI document, with requests that schemathesis makes up."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

from tests.support.cluster import Cluster

# With names left to chance nearly every request ends at a 404, so one run is given real ones.
REAL_NAMES = """
[parameters]
"path.bucket" = "files"
"query.bucket" = "files"
"query.code" = "replica:n=3"
"path.key" = "there"
"""


@pytest.fixture(scope="module")
def store(tmp_path_factory):
    with Cluster(tmp_path_factory.mktemp("schema"), 4) as cluster:
        yield cluster


@pytest.mark.slow
@pytest.mark.timeout(1800)
@pytest.mark.parametrize("config", ["", REAL_NAMES], ids=["any names", "real names"])
def test_every_reply_is_as_documented_and_none_is_a_server_error(store, tmp_path, config):
    store.make_bucket("files")
    store.put("files", "there", b"content")
    (tmp_path / "schemathesis.toml").write_text(config)
    command = [
        *(Path(sys.executable).with_name("schemathesis"), "run", f"{store.url}/v1/openapi.json"),
        *("--auth", f"{store.keys.access_key}:{store.keys.secret_key}"),
        # A schema cannot say which codes exist, or which cursors a listing has handed out.
        *("--checks", "all", "--exclude-checks", "positive_data_acceptance"),
        *("--max-examples", "30", "--seed", os.environ.get("FUZZ_SEED", "0")),
        *("--max-redirects", "0", "--request-timeout", "120", "--suppress-health-check", "all"),
        *("--no-shrink", "--no-color"),
    ]
    direct = os.environ | {"no_proxy": "127.0.0.1"}
    run = subprocess.run(command, cwd=tmp_path, env=direct, capture_output=True, text=True)
    print(run.stdout, run.stderr)
    assert run.returncode == 0
    assert "Traceback" not in store.gateway.log_file.read_text()
