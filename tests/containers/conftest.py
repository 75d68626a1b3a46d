import os
import secrets

import pytest

from tests.containers.build import build_image
from tests.containers.images import run
from tests.containers.project import find_compose
from tests.support.cluster import MIB, seeded_bytes


@pytest.fixture(scope="session")
def compose():
    return find_compose()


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
def image(compose, new_tag):
    """Built from the checkout, unless TEST_IMAGE names one."""
    if "TEST_IMAGE" in os.environ:
        return os.environ["TEST_IMAGE"]
    tag = new_tag("server")
    build_image(compose, tag)
    return tag


@pytest.fixture
def payload(tmp_path):
    path = tmp_path / "payload"
    path.write_bytes(seeded_bytes(2 * MIB + 17))
    return path
