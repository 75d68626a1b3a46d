import json
import os
import sys
import sysconfig
from pathlib import Path

import pytest

from tests.storage.gf import fuzz
from tests.storage.gf.toolchain import SOURCES, build, output_of, require

ROUNDS = os.environ.get("FUZZ_ROUNDS", "5000")
SEED = os.environ.get("FUZZ_SEED", "0")


@pytest.mark.slow
@pytest.mark.timeout(0)
def test_fuzzing_the_c_entry_points_upsets_neither_asan_nor_ubsan(tmp_path):
    require("gcc")
    runtime = Path(output_of(["gcc", "-print-file-name=libasan.so"]).decode().strip())
    if not runtime.is_absolute():
        pytest.skip("libasan is not installed")
    library = build(
        "gcc",
        tmp_path / "_engine.so",
        *("-O0", "-g", "-shared", "-fPIC", "-isystem", sysconfig.get_path("include")),
        *("-fsanitize=address,undefined", "-fno-sanitize-recover=all"),
        *SOURCES.rglob("*.c"),
    )
    environment = os.environ | {
        "LD_PRELOAD": str(runtime),
        "PYTHONMALLOC": "malloc",  # Python's own pools would hide the ends of small buffers
        "ASAN_OPTIONS": "detect_leaks=0:allocator_may_return_null=1",
    }
    command = [sys.executable, fuzz.__file__, library, ROUNDS, SEED]
    outcomes = json.loads(output_of(command, env=environment))
    print(outcomes)
    for target in fuzz.TARGETS:
        assert outcomes[f"{target.__name__} ran"] > outcomes[f"{target.__name__} refused"] / 2 > 0
