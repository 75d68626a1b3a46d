"""Gives a command a Client, and the options that say where it connects."""

from pathlib import Path
from typing import Annotated, Any

import typer

from lrcstore import Client
from lrcstore.cli.options import Command, with_options

_PANEL = "Which cluster"
_OPTIONS = {
    "url": Annotated[
        str | None,
        typer.Option(
            metavar="URL",
            rich_help_panel=_PANEL,
            help="A gateway (LRCSTORE_URL). Needs LRCSTORE_ACCESS_KEY and LRCSTORE_SECRET_KEY.",
        ),
    ],
    "dir": Annotated[
        Path | None,
        typer.Option(
            rich_help_panel=_PANEL,
            help="The directory of a local cluster (LRCSTORE_DIR, or ./lrcstore-data).",
        ),
    ],
    "tls_ca": Annotated[
        Path | None,
        typer.Option(
            rich_help_panel=_PANEL,
            help="The CA that signed the gateway's certificate (LRCSTORE_TLS_CA).",
        ),
    ],
}


def connected(command: Command) -> Command:
    """Replaces the command's first parameter, a Client, by --url, --dir and --tls-ca."""

    def run(**arguments: Any) -> None:
        with Client(**{name: arguments.pop(name) for name in _OPTIONS}) as client:
            command(client, **arguments)

    return with_options(command, run, _OPTIONS)
