"""Builds the engine's C sources in other ways than setup.py does."""

import os
import shutil
import subprocess
import sysconfig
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


def sanitized_engine(folder):
    """The engine under ASan and UBSan, and the environment for a Python that loads it."""
    require("gcc")
    runtime = Path(output_of(["gcc", "-print-file-name=libasan.so"]).decode().strip())
    if not runtime.is_absolute():
        pytest.skip("libasan is not installed")
    library = build(
        "gcc",
        folder / "_engine.so",
        *("-O0", "-g", "-shared", "-fPIC", "-isystem", sysconfig.get_path("include")),
        *("-fsanitize=address,undefined", "-fno-sanitize-recover=all"),
        *SOURCES.rglob("*.c"),
    )
    environment = os.environ | {
        "LD_PRELOAD": str(runtime),
        "PYTHONMALLOC": "malloc",  # Python's own pools would hide the ends of small buffers
        "ASAN_OPTIONS": "detect_leaks=0:allocator_may_return_null=1",
    }
    return library, environment
