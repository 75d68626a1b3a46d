"""What users install works away from the checkout. Needs pip to reach its package index."""

import json
import os
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest

import lrcstore

pytestmark = [pytest.mark.slow, pytest.mark.timeout(1800)]

CHECKOUT = Path(__file__).parents[1]
PACKAGES = ("lrcstore", "gateway", "nodes", "storage")


def run(*command, cwd):
    environment = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
    result = subprocess.run(command, cwd=cwd, env=environment, capture_output=True, text=True)
    assert result.returncode == 0, result.stdout + result.stderr
    return result.stdout


def install_and_drill(requirement, home):
    run(sys.executable, "-m", "venv", "venv", cwd=home)
    python, command = home / "venv/bin/python", home / "venv/bin/lrcstore"
    run(python, "-m", "pip", "install", "-c", CHECKOUT / "requirements.lock", requirement, cwd=home)
    assert run(command, "--version", cwd=home) == f"lrcstore {lrcstore.__version__}\n"
    assert "drill" in run(command, "--help", cwd=home)

    (home / "sample").write_bytes(os.urandom(3 * 2**20))
    drill = ("drill", "--file", "sample", "--report", "report.html", "--json")
    result = json.loads(run(command, *drill, cwd=home))
    assert result["passed"]
    assert result["runs"][0]["repair_bytes_written"] > 0
    assert "<html" in (home / "report.html").read_text()


def test_a_wheel(tmp_path):
    run("git", "clone", CHECKOUT, "clone", cwd=tmp_path)
    # `build` makes the wheel from the source archive, which proves that complete too.
    run(sys.executable, "-m", "build", "--outdir", "dist", "clone", cwd=tmp_path)
    (wheel,) = tmp_path.glob("dist/*.whl")
    tracked = run("git", "ls-files", *PACKAGES, cwd=tmp_path / "clone").splitlines()
    needed = {name for name in tracked if not name.endswith((".c", ".h"))}
    with zipfile.ZipFile(wheel) as archive:
        assert needed - set(archive.namelist()) == set()
    install_and_drill(wheel, tmp_path)


def test_a_git_url(tmp_path):
    install_and_drill(f"git+{CHECKOUT.as_uri()}", tmp_path)
