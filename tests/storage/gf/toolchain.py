"""Builds the engine's C sources in other ways than setup.py does."""

import shutil
import subprocess
from pathlib import Path

import pytest

HERE = Path(__file__).parent
SOURCES = HERE.parents[2] / "storage/gf/native"
STRICT = ["-std=gnu11", "-Wall", "-Wextra", "-Wshadow", "-Wconversion", "-Werror"]


def require(*programs):
    for program in programs:
        if not shutil.which(program):
            pytest.skip(f"{program} is not installed")


def output_of(command, **options):
    result = subprocess.run(command, capture_output=True, **options)
    assert result.returncode == 0, result.stderr.decode(errors="replace")[-6000:]
    return result.stdout


def build(compiler, target, *arguments):
    output_of([compiler, *STRICT, f"-I{SOURCES}", "-o", target, *arguments])
    return target
