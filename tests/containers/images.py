"""Stand-ins for the official images, so that the tests need no image registry."""

import json
import subprocess
import sys
import tomllib
from contextlib import contextmanager
from pathlib import Path

from tests.containers import debian

ROOT = Path(__file__).parents[2]
_PYTHON_PACKAGES = ("python3-venv", "libpython3-dev", "gcc", "libc6-dev")
_POSTGRES_PACKAGES = ("postgresql", "util-linux")


def run(*command, check=True, **options):
    done = subprocess.run(command, capture_output=True, text=True, **options)
    assert not (check and done.returncode), f"{command}\n{done.stdout[-4000:]}{done.stderr[-4000:]}"
    return done


def import_python(tag, wheels):
    """For python:slim. It brings a compiler and wheels, so that builds need no network."""
    debian.require(_PYTHON_PACKAGES)
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())
    wanted = [
        *project["build-system"]["requires"],
        *project["project"]["dependencies"],
        *project["project"]["optional-dependencies"]["postgres"],
    ]
    version = run("/usr/bin/python3", "--version").stdout.split()[1]
    options = ["--python-version", version, "--only-binary=:all:", "-c", ROOT / "requirements.lock"]
    run(sys.executable, "-m", "pip", "download", "--dest", wheels, *options, *wanted)
    _import(tag, _PYTHON_PACKAGES, {"wheels": wheels}, "ENV PIP_NO_INDEX=1 PIP_FIND_LINKS=/wheels")


def import_postgres(tag):
    """For postgres, as far as the compose override relies on it."""
    debian.require(_POSTGRES_PACKAGES)
    extras = {"entrypoint.sh": Path(__file__).with_name("postgres-entrypoint.sh")}
    _import(tag, _POSTGRES_PACKAGES, extras, 'ENTRYPOINT ["bash", "/entrypoint.sh"]')


def _import(tag, packages, extras, instruction):
    path = "ENV PATH=/usr/sbin:/usr/bin:/sbin:/bin"
    command = ["docker", "import", "--change", path, "--change", instruction, "-", tag]
    with subprocess.Popen(command, stdin=subprocess.PIPE) as docker:
        debian.write_root(docker.stdin, packages, extras)
    assert docker.returncode == 0


@contextmanager
def removing_stages(base):
    """Docker's classic builder leaves a build's first stage behind, without a name."""

    def layers(image):
        return json.loads(run("docker", "image", "inspect", image).stdout)[0]["RootFS"]["Layers"]

    def unnamed():
        return set(run("docker", "images", "--quiet", "--filter", "dangling=true").stdout.split())

    before, ours = unnamed(), layers(base)
    try:
        yield
    finally:
        for image in unnamed() - before:
            if layers(image)[: len(ours)] == ours:
                run("docker", "image", "rm", image, check=False)
