"""`lrcstore ls` and `lrcstore rm`."""

from collections.abc import Iterable
from contextlib import suppress
from typing import Annotated

import typer

from lrcstore import Client, models
from lrcstore.cli import text
from lrcstore.cli.batch import Batch
from lrcstore.cli.buckets import list_buckets
from lrcstore.cli.connection import connected
from lrcstore.cli.errors import CommandError
from lrcstore.cli.options import Json, Location
from lrcstore.cli.output import print_json, say
from lrcstore.cli.progress import bar
from lrcstore.errors import NotFound

_ROW = "{:<19}  {:>10}  {}"


@connected
def ls(
    client: Client,
    location: Annotated[
        str | None, typer.Argument(metavar="[BUCKET[/PREFIX]]", help="Without it, the buckets.")
    ] = None,
    recursive: Annotated[
        bool, typer.Option("--recursive", "-r", help="List the keys inside folders too.")
    ] = False,
    as_json: Json = False,
) -> None:
    """List buckets, or the keys that start with a prefix."""
    if location is None:
        list_buckets(client, as_json)
        return
    where = Location.parse(location)
    pages = client.pages(*where, delimiter=None if recursive else "/")
    if as_json:
        everything = list(pages)
        objects = [entry for page in everything for entry in page.objects]
        prefixes = [prefix for page in everything for prefix in page.prefixes]
        print_json({"objects": objects, "prefixes": prefixes})
    else:
        _print_pages(where, pages)


def _print_pages(where: Location, pages: Iterable[models.ObjectPage]) -> None:
    """Columns have fixed widths, so that a million keys are printed as they arrive."""
    for index, page in enumerate(pages):
        rows = [(prefix, "", "folder") for prefix in page.prefixes]
        rows += [
            (each.key, text.moment(each.modified), text.size(each.size)) for each in page.objects
        ]
        if index == 0 and rows:
            say(_ROW.format("Modified", "Size", "Key"), "bold")
        elif index == 0:
            say(f"There is nothing in {where}", stderr=True)
        for key, modified, size in sorted(rows):
            print(_ROW.format(modified, size, text.visible(key)))


@connected
def rm(
    client: Client,
    locations: Annotated[
        list[str], typer.Argument(metavar="BUCKET/KEY...", help="What to remove.")
    ],
    recursive: Annotated[
        bool, typer.Option("--recursive", "-r", help="Remove all under KEY/, or in BUCKET.")
    ] = False,
) -> None:
    """Remove objects."""
    for where in list(map(Location.parse if recursive else Location.of_object, locations)):
        if recursive:
            _remove_folder(client, where.as_folder())
        else:
            client.delete(*where)
            say(f"Removed {where}")


def _remove_folder(client: Client, where: Location) -> None:
    def remove(key: str) -> None:
        with suppress(NotFound):  # Someone else was quicker.
            client.delete(where.bucket, key)
        batch.advance(1)

    with bar(str(where), unit="objects") as progress:
        batch = Batch[str](progress, survivable=lambda _: False)
        batch.run((entry.key for entry in client.objects(*where)), remove)
    if not batch.done and where.key:
        raise CommandError(f"there is nothing under {where}; to remove one object, leave out -r")
    say(f"Removed {text.count(len(batch.done), 'object')} from {where}")
