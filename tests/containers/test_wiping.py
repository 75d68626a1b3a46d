"""What a drill may wipe, tried on idle containers that only look like a cluster."""

import secrets
from contextlib import ExitStack, nullcontext

import pytest

from lrcstore.drill.containers import compose_cluster
from lrcstore.drill.errors import DrillError
from tests.containers.images import run

pytestmark = [pytest.mark.docker, pytest.mark.timeout(1800)]


@pytest.fixture
def undo():
    with ExitStack() as stack:
        yield stack


@pytest.mark.parametrize("kind", ["own", "another project's", "own but bound", "a folder"])
def test_only_a_plain_volume_of_the_project_is_wiped(image, undo, tmp_path, kind):
    project = f"lrcstore-test-{secrets.token_hex(4)}"

    def start(role, *options):
        labels = {"project": project, "service": role, "oneoff": "False"}
        flags = [f"--label=com.docker.compose.{name}={value}" for name, value in labels.items()]
        flags += [f"--label=lrcstore.role={role}", "--entrypoint=sleep", *options]
        container = run("docker", "run", "--detach", *flags, image, "600").stdout.strip()
        undo.callback(run, "docker", "rm", "--force", container)
        return container

    source = tmp_path
    if kind != "a folder":
        owner = f"{project}-other" if kind == "another project's" else project
        bound = ["--opt=type=none", "--opt=o=bind", f"--opt=device={tmp_path}"]
        flags = [f"--label=com.docker.compose.project={owner}", *bound * (kind == "own but bound")]
        source = run("docker", "volume", "create", *flags).stdout.strip()
        undo.callback(run, "docker", "volume", "rm", source)
    tmp_path.chmod(0o777)
    keys = ["--env=LRCSTORE_ACCESS_KEY=a", "--env=LRCSTORE_SECRET_KEY=b=c"]
    start("gateway", "--publish=127.0.0.1::9400", *keys)
    node = start("node", "--network=none", f"--volume={source}:/data")
    run("docker", "exec", node, "touch", "/data/shard")

    with compose_cluster(project) as testbed:
        assert testbed.keys.secret_key == "b=c"
        with nullcontext() if kind == "own" else pytest.raises(DrillError, match="not wiped"):
            testbed.wipe("node")
    assert run("docker", "exec", node, "ls", "/data").stdout == ("" if kind == "own" else "shard\n")
