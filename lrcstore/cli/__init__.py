"""The `lrcstore` command. Internal: its commands and their JSON are the interface."""

import io
import sys

from lrcstore.cli.app import app

__all__ = ["app", "main"]


def main() -> None:
    if isinstance(sys.stdout, io.TextIOWrapper):
        # A key must not crash a listing in a locale that cannot spell it.
        sys.stdout.reconfigure(errors="backslashreplace")
    app(prog_name="lrcstore")
