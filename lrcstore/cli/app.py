"""The list of commands. Each is imported only when it is run, so that all start quickly."""

import sys
from collections.abc import Iterator, Mapping
from importlib import import_module
from typing import Annotated, Any

import typer
from typer.core import TyperGroup

from lrcstore import __version__
from lrcstore.cli.errors import EXPECTED, report

# For each heading of --help: command -> "module of this package:function or Typer".
_SECTIONS = {
    "Run a cluster": {
        "up": "up:up",
        "down": "up:down",
        "gateway": "gateway:gateway",
        "node": "node:node",
    },
    "Store objects": {
        "put": "put:put",
        "get": "get:get",
        "ls": "objects:ls",
        "rm": "objects:rm",
        "stat": "stat:stat",
        "mb": "buckets:make_bucket",
        "rb": "buckets:remove_bucket",
    },
    "Look after a cluster": {
        "status": "status:status",
        "scrub": "scrub:scrub",
        "drain": "drain:drain",
        "recode": "recode:recode",
        "keys": "keys:keys",
        "recover": "recover:recover",
    },
    "Choose and prove a code": {
        "codes": "codes:codes",
        "choose": "choose:choose",
        "drill": "drill:drill",
    },
}
_HOMES = {
    name: (heading, home) for heading, homes in _SECTIONS.items() for name, home in homes.items()
}


class _Commands(Mapping[str, Any]):
    def __iter__(self) -> Iterator[str]:
        return iter(_HOMES)

    def __len__(self) -> int:
        return len(_HOMES)

    def __getitem__(self, name: str) -> Any:
        heading, home = _HOMES[name]
        module, _, attribute = home.partition(":")
        found = getattr(import_module(f"lrcstore.cli.{module}"), attribute)
        holder = typer.Typer(rich_markup_mode="markdown")
        if isinstance(found, typer.Typer):
            holder.add_typer(found, name=name, rich_help_panel=heading)
        else:
            holder.command(name, rich_help_panel=heading)(found)
        return typer.main.get_group(holder).commands[name]


class _Root(TyperGroup):
    def __init__(self, **options: Any) -> None:
        options["commands"] = _Commands()
        super().__init__(**options)

    def list_commands(self, ctx: object) -> list[str]:
        return list(self.commands)

    def main(self, *args: Any, **options: Any) -> Any:
        options["standalone_mode"] = False
        try:
            status = super().main(*args, **options)
        except EXPECTED as error:
            status = report(error)
        sys.exit(status)


app = typer.Typer(
    cls=_Root,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode="markdown",
    context_settings={"help_option_names": ["--help", "-h"]},
)


@app.callback(invoke_without_command=True)
def _lrcstore(
    context: typer.Context,
    version: Annotated[bool, typer.Option("--version", help="Print the version.")] = False,
) -> None:
    """An object store that repairs cheaply. Start with `lrcstore up` or `lrcstore drill`."""
    if version:
        print(f"lrcstore {__version__}")
        raise typer.Exit
    if context.invoked_subcommand is None:
        print(context.get_help())
