"""`lrcstore keys`."""

from typing import Annotated

import typer

from lrcstore import Client, models
from lrcstore.cli.connection import connected
from lrcstore.cli.options import Json
from lrcstore.cli.output import facts, print_json, say, show, table

keys = typer.Typer(help="Create, list and remove access keys.")


@keys.command("create")
@connected
def create(
    client: Client,
    name: Annotated[str, typer.Argument(metavar="[NAME]", help="Who or what it is for.")] = "",
    read_only: Annotated[bool, typer.Option("--read-only", help="It may not write.")] = False,
    buckets: Annotated[
        list[str] | None,
        typer.Option("--bucket", metavar="BUCKET", help="Limit it to this bucket. Repeatable."),
    ] = None,
    as_json: Json = False,
) -> None:
    """Create a key pair. Its secret key is shown this once."""
    key = client.create_key(name, read_only=read_only, buckets=buckets or None)
    if as_json:
        print_json(key)
        return
    rows = [("Access key", key.access_key), ("Secret key", key.secret_key), ("May", _rights(key))]
    show(facts(rows), "Keep the secret key now; it is not shown again.")


@keys.command("list")
@connected
def list_keys(client: Client, as_json: Json = False) -> None:
    """List the keys, apart from the gateway's own pair."""
    found = client.keys()
    rows = [(key.access_key, key.name, f"{key.created:%Y-%m-%d}", _rights(key)) for key in found]
    if as_json:
        print_json({"keys": found})
    elif rows:
        show(table(["Access key", "Name", "Created", "May"], rows))
    else:
        say("There is only the gateway's own pair; `lrcstore keys create` adds one.", stderr=True)


@keys.command("remove")
@connected
def remove(
    client: Client,
    access_key: Annotated[str, typer.Argument(metavar="ACCESS_KEY", help="As `list` shows it.")],
) -> None:
    """Remove a key pair."""
    client.delete_key(access_key)
    say(f"Removed the key {access_key}")


def _rights(key: models.AccessKey) -> str:
    verbs = "read" if key.read_only else "read and write"
    return f"{verbs} {', '.join(key.buckets) if key.buckets else 'every bucket'}"
