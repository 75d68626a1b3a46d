"""Sends a command to the background, but only once it has started well."""

import os
import signal
import sys
from collections.abc import Callable
from pathlib import Path


def fork_until_ready() -> Callable[[Path], None]:
    """Returns in a child, which keeps the terminal until it calls the result with a log file.

    The parent then exits with 0. If the child ends sooner, the parent exits as it did.
    """
    listening, telling = os.pipe()
    if pid := os.fork():
        os.close(telling)
        for number in (signal.SIGINT, signal.SIGTERM):
            signal.signal(number, lambda *_: os.kill(pid, signal.SIGTERM))
        ready = os.read(listening, 1)
        sys.exit(0 if ready else os.waitstatus_to_exitcode(os.waitpid(pid, 0)[1]) or 1)
    os.close(listening)
    os.setsid()

    def leave_terminal(log_file: Path) -> None:
        with Path(os.devnull).open() as nothing, log_file.open("a") as log:
            os.dup2(nothing.fileno(), 0)
            for stream in (sys.stdout, sys.stderr):
                stream.flush()
                os.dup2(log.fileno(), stream.fileno())
        os.write(telling, b"!")
        os.close(telling)

    return leave_terminal
