"""The `lrcstore` command. Internal: its commands and their JSON are the interface."""

import io
import signal
import sys

from lrcstore.cli.app import app

__all__ = ["app", "main"]


def main() -> None:
    if isinstance(sys.stdout, io.TextIOWrapper):
        # A key must not crash a listing in a locale that cannot spell it.
        sys.stdout.reconfigure(errors="backslashreplace")
    # So that temporary files are removed, and a container's first process can be stopped at all.
    signal.signal(signal.SIGTERM, lambda number, _: sys.exit(128 + number))
    app(prog_name="lrcstore")
