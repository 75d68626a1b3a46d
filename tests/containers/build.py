"""Builds the image ahead of the tests, for TEST_IMAGE: python -m tests.containers.build TAG."""

import os
import sys
import tempfile
from pathlib import Path

from tests.containers import images
from tests.containers.project import Project, find_compose


def build_image(compose, tag):
    """From the checkout, as users do, on TEST_BASE or else on a stand-in for Python's image."""

    def build_on(base):
        with images.removing_stages(base):
            Project(compose, LRCSTORE_IMAGE=tag, LRCSTORE_BASE=base).compose("build", "--force-rm")

    if "TEST_BASE" in os.environ:
        build_on(os.environ["TEST_BASE"])
        return
    base = f"{tag}-base"
    with tempfile.TemporaryDirectory() as wheels:
        images.import_python(base, Path(wheels))
    try:
        build_on(base)
    finally:
        # The name goes now, and the layers with the image that was built on them.
        images.run("docker", "image", "rm", base, check=False)


if __name__ == "__main__":
    build_image(find_compose(), sys.argv[1])
