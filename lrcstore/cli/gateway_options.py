"""An option for each of a gateway's settings, shared by `up`, `gateway` and `recover`."""

from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any

import typer
from pydantic import ValidationError

from gateway.settings import GatewaySettings
from lrcstore.cli import text
from lrcstore.cli.options import Command, seconds_option, setting, size_option, with_options

# Secrets have no option, because other users can read a command line.
_PANELS: dict[str | None, dict[str, tuple[str, str]]] = {
    None: {
        "dir": ("PATH", "The cluster's directory."),
        "db": ("URL", "The catalog, as postgresql://... Without it, SQLite in the directory."),
        "code": ("SPEC", "The default code. Without it, the best for the number of nodes."),
        "expected_nodes": ("COUNT", "Wait for this many nodes before taking writes."),
        "token_file": ("PATH", "Where the cluster token is kept, if not in the directory."),
        "log_level": ("LEVEL", "debug, info, warning or error."),
    },
    "Network": {
        "host": ("HOST", "The address to listen on."),
        "port": ("PORT", "For REST, S3 and the dashboard."),
        "domain": ("NAME", "Also serve S3 buckets as BUCKET.NAME."),
        "region": ("NAME", "The S3 region."),
        "tls_cert": ("PATH", "Serve TLS with this certificate."),
        "tls_key": ("PATH", "The certificate's private key."),
        "tls_ca": ("PATH", "The CA that signed the nodes' certificates."),
    },
    "Maintenance": {
        "repair_after": ("SECONDS", "Rebuild a node's shards once it is down this long."),
        "reclaim_after": ("SECONDS", "Keep deleted data this long."),
        "upload_expiry": ("SECONDS", "Drop multipart uploads idle this long."),
        "scrub_every": ("SECONDS", "Time between scrubs."),
        "scrub_rate": ("SIZE", "Bytes a second to scrub."),
        "move_rate": ("SIZE", "Bytes a second to rebalance, drain or recode."),
    },
    "Tuning": {
        "memory_budget": ("SIZE", "Memory that all transfers share."),
        "shard_bytes": ("SIZE", "The size of a full shard."),
        "node_timeout": ("SECONDS", "How long a node may take to answer."),
        "body_timeout": ("SECONDS", "How long a client may stall a transfer."),
    },
}
FIELDS = frozenset(field for fields in _PANELS.values() for field in fields)


def configured(shown: frozenset[str] = FIELDS) -> Callable[[Command], Command]:
    """Replaces a command's first parameter, GatewaySettings, by options; --help lists `shown`."""
    options = {
        field: _option(field, kind, meaning, rich_help_panel=panel, hidden=field not in shown)
        for panel, fields in _PANELS.items()
        for field, (kind, meaning) in fields.items()
    }

    def decorate(command: Command) -> Command:
        def run(**arguments: Any) -> None:
            command(_settings({field: arguments.pop(field) for field in FIELDS}), **arguments)

        return with_options(command, run, options)

    return decorate


def _option(field: str, kind: str, meaning: str, **options: Any) -> object:
    name, default = field.replace("_", "-"), GatewaySettings.model_fields[field].default
    if kind == "SIZE":
        options["show_default"] = text.size(default).replace(".0 ", "")
        return Annotated[int | None, setting(name, meaning, size_option, **options)]
    if kind == "SECONDS":
        options["show_default"] = text.duration(default)
        return Annotated[float | None, setting(name, meaning, seconds_option, **options)]
    options |= {"metavar": kind, "show_default": default is not None and str(default)}
    if kind == "PATH":
        return Annotated[Path | None, setting(name, meaning, **options)]
    return Annotated[str | None, setting(name, meaning, **options)]


def _settings(given: dict[str, Any]) -> GatewaySettings:
    try:
        return GatewaySettings(
            **{name: value for name, value in given.items() if value is not None}
        )
    except ValidationError as error:
        fault = error.errors()[0]
        option = "--" + str(fault["loc"][0]).replace("_", "-")
        raise typer.BadParameter(fault["msg"], param_hint=[option]) from error
