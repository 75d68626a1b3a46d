"""`make bench`: the kernel beside ISA-L, then the store beside SeaweedFS."""

import argparse
import json
import subprocess
import sys

parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
parser.add_argument("--json", action="store_true", help="print one JSON document")
as_json = parser.parse_args().json

# A process each, so that one's allocator and threads do not disturb the other.
commands = {name: [sys.executable, "-m", f"benchmarks.{name}"] for name in ("kernel", "end_to_end")}
if as_json:
    outputs = {name: subprocess.check_output([*run, "--json"]) for name, run in commands.items()}
    print(json.dumps({name: json.loads(output) for name, output in outputs.items()}))
else:
    for command in commands.values():
        subprocess.run(command, check=True)
        print()
