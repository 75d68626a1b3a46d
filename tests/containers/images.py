"""Images made from Debian's packages, so that the tests need no image registry."""

import json
import shutil
import subprocess
import sys
import tomllib
from contextlib import contextmanager
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
DEBIAN, DEBIAN_PYTHON = "bookworm", "3.11"
_UNNEEDED = ("/usr/share/doc/*", "/usr/share/man/*", "/usr/share/locale/*", "/usr/share/info/*")


def run(*command, check=True, **options):
    done = subprocess.run(command, capture_output=True, text=True, **options)
    assert not (check and done.returncode), f"{command}\n{done.stdout[-4000:]}{done.stderr[-4000:]}"
    return done


def import_debian(tag, folder, packages, hooks, settings):
    """`hooks` are mmdebstrap's, and `settings` are Dockerfile instructions."""
    if shutil.which("mmdebstrap") is None:
        pytest.skip("mmdebstrap is needed to make a base image")
    archive = folder / "root.tar"
    run(
        "mmdebstrap",
        "--variant=essential",
        f"--include=passwd,{packages}",
        '--aptopt=Acquire::Languages "none"',
        *(f"--dpkgopt=path-exclude={pattern}" for pattern in _UNNEEDED),
        *(f"--customize-hook={hook}" for hook in hooks),
        DEBIAN,
        archive,
    )
    changes = ["ENV PATH=/usr/local/bin:/usr/sbin:/usr/bin:/sbin:/bin", *settings]
    run("docker", "import", *(f"--change={change}" for change in changes), archive, tag)
    archive.unlink()


def import_python(tag, folder):
    """Stands in for python:slim. It brings a compiler and wheels, so builds need no network."""
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())
    wanted = [
        *project["build-system"]["requires"],
        *project["project"]["dependencies"],
        *project["project"]["optional-dependencies"]["postgres"],
    ]
    options = [
        "--python-version",
        DEBIAN_PYTHON,
        "--only-binary=:all:",
        "--dest",
        folder / "wheels",
    ]
    run(
        sys.executable, "-m", "pip", "download", "-c", ROOT / "requirements.lock", *options, *wanted
    )
    import_debian(
        tag,
        folder,
        "python3-venv,libpython3-dev,gcc,libc6-dev",
        [f"copy-in {folder / 'wheels'} /"],
        ["ENV PIP_NO_INDEX=1 PIP_FIND_LINKS=/wheels"],
    )


def import_postgres(tag, folder):
    """Stands in for the official image, as far as the compose override relies on it."""
    entrypoint = Path(__file__).with_name("postgres-entrypoint.sh")
    import_debian(
        tag,
        folder,
        "postgresql",
        [f"upload {entrypoint} /entrypoint.sh"],
        ["ENV PGDATA=/var/lib/postgresql/data", 'ENTRYPOINT ["bash", "/entrypoint.sh"]'],
    )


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
