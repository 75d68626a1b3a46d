import os
import secrets
import shlex
import shutil

import pytest

from tests.containers import images
from tests.containers.images import run
from tests.containers.project import Project
from tests.support.cluster import MIB, seeded_bytes


def _works(*command):
    return shutil.which(command[0]) and run(*command, check=False).returncode == 0


@pytest.fixture(scope="session")
def compose():
    """The compose command: TEST_COMPOSE, else version 2, else version 1."""
    if not _works("docker", "info"):
        pytest.skip("no Docker engine answers")
    if "TEST_COMPOSE" in os.environ:
        return shlex.split(os.environ["TEST_COMPOSE"])
    for command in (["docker", "compose"], ["docker-compose"]):
        if _works(*command, "version"):
            return command
    pytest.skip("neither `docker compose` nor docker-compose is installed")


@pytest.fixture(scope="session")
def new_tag(compose):
    """Names images, and removes them in the end."""
    tags = []

    def new_tag(name):
        tags.append(f"lrcstore-test-{name}:{secrets.token_hex(4)}")
        return tags[-1]

    yield new_tag
    for tag in reversed(tags):
        run("docker", "image", "rm", tag, check=False)


@pytest.fixture(scope="session")
def image(compose, new_tag, tmp_path_factory):
    """Built from the checkout, unless TEST_IMAGE names one. TEST_BASE names a base for it."""
    if "TEST_IMAGE" in os.environ:
        yield os.environ["TEST_IMAGE"]
        return
    base, tag = os.environ.get("TEST_BASE"), new_tag("server")
    if base is None:
        base = new_tag("python")
        images.import_python(base, tmp_path_factory.mktemp("wheels"))
    with images.removing_stages(base):
        Project(compose, LRCSTORE_IMAGE=tag, LRCSTORE_BASE=base).compose("build", "--force-rm")
        yield tag


@pytest.fixture
def payload(tmp_path):
    path = tmp_path / "payload"
    path.write_bytes(seeded_bytes(2 * MIB + 17))
    return path
