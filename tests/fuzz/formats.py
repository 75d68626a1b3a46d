"""Feeds damaged shards, labels, plans and codes to their parsers: LIBRARY ROUNDS [SEED].

Whatever a parser accepts is then put to use, on the engine in LIBRARY. A parser may refuse, with
its own kind of error only. Checksums are often made valid again, to get at what lies behind them.
"""

import collections
import importlib.util
import json
import random
import sys
import tempfile
from pathlib import Path


def main(library, rounds, seed="0"):
    spec = importlib.util.spec_from_file_location("storage.gf._engine", library)
    sys.modules[spec.name] = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(sys.modules[spec.name])
    # Only now, or it would load the ordinary engine.
    from tests.fuzz.targets import TARGETS, Targets

    rng, outcomes = random.Random(int(seed)), collections.Counter()
    with tempfile.TemporaryDirectory() as folder:
        targets = Targets(rng, Path(folder))
        for name in rng.choices(TARGETS, k=int(rounds)):
            outcomes[f"{name} {'accepted' if getattr(targets, name)() else 'refused'}"] += 1
    print(json.dumps(outcomes))


if __name__ == "__main__":
    main(*sys.argv[1:])
