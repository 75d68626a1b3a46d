"""Bit rot on demand. As a program, it lets a drill do this inside a node's container."""

import json
import os
import sys
from collections.abc import Mapping
from pathlib import Path


def flip_bits(node_dir: Path, spots: Mapping[str, int]) -> None:
    """Flips a bit in each named shard, so many bytes before its end, where the payload is."""
    for name, distance in spots.items():
        paths = list(node_dir.glob(f"shards/*/{name}"))
        if not paths:
            raise FileNotFoundError(f"{node_dir} holds no shard {name}")
        with paths[0].open("r+b", buffering=0) as file:
            offset = file.seek(-distance, os.SEEK_END)
            os.pwrite(file.fileno(), bytes([file.read(1)[0] ^ 1]), offset)
            os.fsync(file.fileno())


if __name__ == "__main__":
    flip_bits(Path(sys.argv[1]), json.loads(sys.argv[2]))
