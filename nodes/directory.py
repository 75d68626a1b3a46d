"""A node's directory: whose it is, and the lock that keeps a second process out."""

import fcntl
import json
import os
import secrets
import threading
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from nodes.errors import StartupError
from nodes.files import sync_directory, write_private_file

IDENTITY_FILE = "node.json"
DEFAULT_RACK = "default"
_VERSION = 1
_KEYS = ("disk", "cluster", "name", "rack", "generation")


@dataclass(frozen=True)
class Identity:
    disk: str
    cluster: str | None
    name: str
    rack: str
    generation: int = 0
    unknown: dict[str, Any] = field(default_factory=dict)
    """Keys that a later release has added, kept for when it runs here again."""


def read_identity(path: Path) -> Identity | None:
    file = path / IDENTITY_FILE
    try:
        record = json.loads(file.read_bytes())
        if record.pop("version") != _VERSION:
            raise StartupError(f"{file} was written by a newer lrcstore; upgrade this node")
        known = {key: record.pop(key) for key in _KEYS if key in record}
        return Identity(**known, unknown=record)
    except FileNotFoundError:
        return None
    except (ValueError, TypeError, KeyError, AttributeError) as error:
        raise StartupError(
            f"{file} is damaged; remove it and the node joins as a new disk and is refilled"
        ) from error


class Directory:
    """Opens or initialises `path`. A name or rack of None keeps what the directory recorded."""

    def __init__(self, path: Path, name: str | None = None, rack: str | None = None) -> None:
        self.path = path
        self.shards = path / "shards"
        self._updating = threading.Lock()
        try:
            self.shards.mkdir(parents=True, exist_ok=True)
            self._lock()
            self._inode = self.shards.stat().st_ino
            found = read_identity(path)
            if found is None:
                disk = secrets.token_hex(16)
                found = Identity(disk, None, name or f"node-{disk[:8]}", rack or DEFAULT_RACK)
                self._record(found)
                sync_directory(path.resolve().parent)
        except OSError as error:
            raise StartupError(f"cannot use {path} for shards: {error.strerror}") from error
        self._recorded = found
        self.identity = replace(found, name=name or found.name, rack=rack or found.rack)

    def join(self, cluster: str) -> None:
        """Called once a gateway has accepted us: until then, a used directory is left as it is."""
        self._update(cluster=cluster)

    def witness(self, generation: int) -> None:
        if self._recorded.cluster is not None:
            self._update(generation=max(generation, self.identity.generation))

    def is_present(self) -> bool:
        """False once the directory was removed, replaced or unmounted under us."""
        try:
            (self.path / IDENTITY_FILE).stat()
            return self.shards.stat().st_ino == self._inode
        except OSError:
            return False

    def close(self) -> None:
        os.close(self._descriptor)

    def _update(self, **changes: Any) -> None:
        with self._updating:
            self.identity = replace(self.identity, **changes)
            try:
                if self.identity != self._recorded and self.is_present():
                    self._record(self.identity)
            except OSError as error:
                # A full disk must still serve; only the cluster id cannot do without recording.
                if self._recorded.cluster is None:
                    raise StartupError(f"cannot write to {self.path}: {error.strerror}") from error

    def _lock(self) -> None:
        self._descriptor = os.open(self.path, os.O_RDONLY | os.O_DIRECTORY)
        try:
            fcntl.flock(self._descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError as error:
            self.close()
            raise StartupError(f"another node is using {self.path}; stop it first") from error

    def _record(self, identity: Identity) -> None:
        known = {key: getattr(identity, key) for key in _KEYS}
        text = json.dumps({"version": _VERSION} | known | identity.unknown, indent=2)
        write_private_file(self.path / IDENTITY_FILE, text + "\n", replace=True)
        self._recorded = identity
