"""Every failure that a user can cause ends as one line on stderr."""

import sys

import typer

from lrcstore.cli.text import visible
from lrcstore.errors import Error
from nodes.errors import StartupError
from storage.errors import CodeError


class CommandError(Exception):
    """A command cannot do what was asked. The message names the cause and the remedy."""


EXPECTED = (
    CommandError,
    Error,
    StartupError,
    CodeError,
    OSError,
    typer.TyperException,
    typer.Abort,
)


def describe(error: BaseException) -> str:
    if isinstance(error, typer.TyperException):
        context = getattr(error, "ctx", None)
        command = context.command_path if context else "lrcstore"
        message = " ".join(error.format_message().split()).rstrip(".")
        return f"{message[:1].lower()}{message[1:]} (see `{command} --help`)"
    if isinstance(error, typer.Abort):
        return "stopped at your request"
    if isinstance(error, OSError) and error.strerror:
        return f"{error.filename}: {error.strerror}" if error.filename else error.strerror
    return str(error)


def report(error: BaseException) -> int:
    """Prints the line, and returns the exit status: 2 for wrong usage, else 1."""
    print(f"error: {visible(describe(error))}", file=sys.stderr, flush=True)
    return error.exit_code if isinstance(error, typer.TyperException) else 1
