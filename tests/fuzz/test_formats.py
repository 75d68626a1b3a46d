import json
import os
import sys

import pytest

from tests.fuzz import formats
from tests.fuzz.targets import TARGETS
from tests.storage.gf.toolchain import HERE, output_of, sanitized_engine

ROUNDS = os.environ.get("FUZZ_ROUNDS", "20000")
SEED = os.environ.get("FUZZ_SEED", "0")


@pytest.mark.slow
@pytest.mark.timeout(0)
def test_fuzzing_the_stored_formats_upsets_neither_parsers_nor_sanitizers(tmp_path):
    library, environment = sanitized_engine(tmp_path)
    command = [sys.executable, "-m", formats.__name__, library, ROUNDS, SEED]
    outcomes = json.loads(output_of(command, env=environment, cwd=HERE.parents[2]))
    print(outcomes)
    for target in TARGETS:
        assert outcomes[f"{target} accepted"] > outcomes[f"{target} refused"] / 50 > 0
