"""Which nodes a cluster's directory has, and in which racks."""

import json
import re
from collections import Counter
from contextlib import suppress
from pathlib import Path

from nodes.directory import Identity, read_identity
from nodes.errors import StartupError
from nodes.files import write_private_file

DEFAULT_NODES = 16
# Kept outside the nodes' directories, so that a wiped node returns to its own rack.
_FILE = "racks.json"
_NODE = re.compile(r"node-(0[1-9]|[1-9][0-9]{1,2})")


def node_name(index: int) -> str:
    return f"node-{index + 1:02}"


def rack_name(index: int) -> str:
    return f"rack-{index + 1}"


def node_directories(directory: Path) -> list[Path]:
    return sorted(path for path in directory.glob("nodes/*") if path.is_dir())


def identities(directory: Path) -> dict[str, Identity]:
    """By folder name. A node whose identity is unreadable will say so itself when it starts."""
    found = {}
    for path in node_directories(directory):
        with suppress(StartupError, OSError):
            if identity := read_identity(path):
                found[path.name] = identity
    return found


def plan(directory: Path, nodes: int | None, racks: int | None) -> dict[str, str]:
    """The rack of each node to start. Nodes that have a folder are never left out."""
    known = _remembered(directory) | {name: me.rack for name, me in identities(directory).items()}
    folders = [path.name for path in node_directories(directory)]
    count = max(nodes or _highest(list(known)), _highest(folders)) or DEFAULT_NODES
    names = [node_name(index) for index in range(count)]
    if racks is not None:
        if racks > count:
            raise StartupError(f"{count} nodes cannot fill {racks} racks; lower --racks")
        return {name: rack_name(index % racks) for index, name in enumerate(names)}

    filled = Counter(known[name] for name in names if name in known)
    for name in names:
        if name not in known:
            known[name] = min(filled, key=filled.__getitem__, default=rack_name(0))
            filled[known[name]] += 1
    return {name: known[name] for name in names}


def remember(directory: Path, roster: dict[str, str]) -> None:
    if roster != _remembered(directory):
        write_private_file(directory / _FILE, json.dumps(roster, indent=2) + "\n", replace=True)


def _remembered(directory: Path) -> dict[str, str]:
    try:
        return {
            name: str(rack) for name, rack in json.loads((directory / _FILE).read_bytes()).items()
        }
    except (OSError, ValueError, AttributeError):
        return {}


def _highest(names: list[str]) -> int:
    return max((int(match[1]) for match in map(_NODE.fullmatch, names) if match), default=0)
