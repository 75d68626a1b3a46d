import os

import pytest

from tests.containers import images
from tests.containers.project import Project
from tests.support.cluster import free_port

pytestmark = [pytest.mark.docker, pytest.mark.slow, pytest.mark.timeout(1800)]

FILES = ("docker-compose.yml", "docker-compose.postgres.yml")


@pytest.fixture
def postgres_image(new_tag):
    if "TEST_POSTGRES_IMAGE" in os.environ:
        return os.environ["TEST_POSTGRES_IMAGE"]
    tag = new_tag("postgres")
    images.import_postgres(tag)
    return tag


def test_two_gateways_serve_one_cluster_and_either_suffices(
    compose, image, postgres_image, payload
):
    second_port = free_port()
    variables = {
        "LRCSTORE_IMAGE": image,
        "LRCSTORE_POSTGRES_IMAGE": postgres_image,
        "LRCSTORE_SECOND_PORT": str(second_port),
    }
    with (
        Project(compose, FILES, **variables) as project,
        project.client() as first,
        project.client(second_port) as second,
    ):
        project.wait_until_healthy("gateway-2")
        first.create_bucket("shared")
        first.put("shared", "key", payload)
        assert second.get("shared", "key") == payload.read_bytes()
        assert "catalog.db" not in project.execute("gateway", "ls", "/data").stdout

        password = project.execute("postgres", "cat", "/run/catalog/password").stdout.strip()
        assert len(bytes.fromhex(password)) == 24
        assert password not in repr(project.containers())

        # The wiped node can join again only by finding the second gateway.
        project.compose("kill", "gateway")
        done = project.drill("--file", payload, "--yes")
        assert done.returncode == 0, done.stdout + done.stderr

        project.down()
        project.up()
        assert first.get("shared", "key") == payload.read_bytes()
