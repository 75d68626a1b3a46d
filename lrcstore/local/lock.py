"""One `up` or `recover` at a time in a directory. The kernel frees the lock of a dead one."""

import fcntl
import os
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, NamedTuple

from nodes.errors import StartupError

_FILE = Path("run", "lock")
_POLL_SECONDS = 0.02


class Holder(NamedTuple):
    command: str
    pid: int


def holder(directory: Path) -> Holder | None:
    try:
        file = (directory / _FILE).open()
    except FileNotFoundError:
        return None
    with file:
        while not _try_lock(file, fcntl.LOCK_SH):
            file.seek(0)
            if words := file.read().split():
                return Holder(words[0], int(words[1]))
            time.sleep(_POLL_SECONDS)  # It has the lock, and is about to write its name.
    return None


def refuse_if_held(directory: Path) -> None:
    if (other := holder(directory)) is not None:
        remedy = "stop it with `lrcstore down`" if other.command == "up" else "wait for it to end"
        raise StartupError(
            f"`lrcstore {other.command}` is already running in {directory} (pid {other.pid}); "
            + remedy
        )


@contextmanager
def held(directory: Path, command: str) -> Iterator[None]:
    (directory / _FILE).parent.mkdir(parents=True, exist_ok=True)
    with (directory / _FILE).open("a") as file:
        while not _try_lock(file, fcntl.LOCK_EX):
            refuse_if_held(directory)  # Otherwise someone was only looking.
        file.truncate(0)
        print(command, os.getpid(), file=file, flush=True)
        try:
            yield
        finally:
            file.truncate(0)


def _try_lock(file: IO[str], kind: int) -> bool:
    try:
        fcntl.flock(file, kind | fcntl.LOCK_NB)
    except BlockingIOError:
        return False
    return True
