import json
import os
import sys

import pytest

from tests.storage.gf import fuzz
from tests.storage.gf.toolchain import output_of, sanitized_engine

ROUNDS = os.environ.get("FUZZ_ROUNDS", "5000")
SEED = os.environ.get("FUZZ_SEED", "0")


@pytest.mark.slow
@pytest.mark.timeout(0)
def test_fuzzing_the_c_entry_points_upsets_neither_asan_nor_ubsan(tmp_path):
    library, environment = sanitized_engine(tmp_path)
    command = [sys.executable, fuzz.__file__, library, ROUNDS, SEED]
    outcomes = json.loads(output_of(command, env=environment))
    print(outcomes)
    for target in fuzz.TARGETS:
        assert outcomes[f"{target.__name__} ran"] > outcomes[f"{target.__name__} refused"] / 2 > 0
