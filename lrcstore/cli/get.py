"""`lrcstore get`."""

import os
import sys
from contextlib import nullcontext
from pathlib import Path
from typing import Annotated

import typer

from lrcstore import Client, errors, models
from lrcstore.cli import text
from lrcstore.cli.batch import Batch
from lrcstore.cli.connection import connected
from lrcstore.cli.errors import CommandError
from lrcstore.cli.options import Location
from lrcstore.cli.output import say
from lrcstore.cli.progress import bar
from lrcstore.client.download import replacing

_ABOUT_ONE_OBJECT = (CommandError, OSError)
_UNREADABLE = (errors.NotFound, errors.Unavailable, errors.IncompleteDownload)


@connected
def get(
    client: Client,
    source: Annotated[str, typer.Argument(metavar="BUCKET/KEY", help="What to fetch.")],
    target: Annotated[
        str,
        typer.Argument(metavar="[FILE]", help="A file, a folder to put it in, or `-` for stdout."),
    ] = ".",
    recursive: Annotated[
        bool, typer.Option("--recursive", "-r", help="Fetch all under KEY/ into a folder.")
    ] = False,
    span: Annotated[
        str | None,
        typer.Option("--range", metavar="RANGE", help="Bytes FIRST-LAST, FIRST- or -COUNT."),
    ] = None,
) -> None:
    """Fetch an object or a folder. A file appears only once it is whole."""
    if recursive:
        if target == "-" or span is not None:
            raise typer.BadParameter("-r writes whole files to a folder, so no `-` and no --range")
        _get_folder(client, Location.parse(source).as_folder(), Path(target))
        return
    where, (start, stop) = Location.of_object(source), parse_range(span or "0-")
    path = None if target == "-" else _file_for(where.key, target)
    with (
        client.stream(*where, start=start, stop=stop) as download,
        nullcontext(sys.stdout.buffer) if path is None else replacing(path) as file,
        # A bar would be drawn through the object's own text.
        nullcontext() if file.isatty() else bar(where.key, download.size) as progress,
    ):
        for chunk in download:
            file.write(chunk)
            if progress is not None:
                progress.advance(len(chunk))
        file.flush()
    if path is not None and path.is_file():
        say(f"Wrote {path}: {text.size(download.size)}", stderr=True)


def parse_range(span: str) -> tuple[int, int | None]:
    """From HTTP's form, where LAST is included, to a slice's."""
    first, dash, last = (part.strip() for part in span.removeprefix("bytes=").partition("-"))
    try:
        start, end = (text.parse_size(part) if part else None for part in (first, last))
    except ValueError:
        start = end = None
    if dash and start is None and end:
        return -end, None
    if dash and start is not None and (end is None or end >= start):
        return start, None if end is None else end + 1
    raise typer.BadParameter(
        f"{span!r} is not a range such as 0-1023, 4MiB- or -512", param_hint=["--range"]
    )


def path_inside(folder: Path, name: str) -> Path:
    """Refuses a name that leaves the folder, also by a link in it, or that another could share."""
    if "\0" in name or {"", ".", ".."} & set(name.split("/")):
        raise CommandError(f"{name!r} cannot be a file's name; get it alone, and name the file")
    path = folder / name
    if not Path(os.path.realpath(path)).is_relative_to(os.path.realpath(folder)):
        raise CommandError(f"{path} leads out of {folder} by a link; remove the link")
    return path


def _file_for(key: str, target: str) -> Path:
    if target.endswith("/") or Path(target).is_dir():
        return path_inside(Path(target), key.rpartition("/")[2] or key)
    return Path(target)


def _get_folder(client: Client, where: Location, folder: Path) -> None:
    found = list(client.objects(*where))
    if not found and where.key:
        raise CommandError(f"there is nothing under {where}; `lrcstore ls` shows what there is")
    folder.mkdir(parents=True, exist_ok=True)

    def fetch(entry: models.ObjectInfo) -> None:
        name = entry.key.removeprefix(where.key)
        if entry.key.endswith("/") and entry.size == 0:  # How S3 programs keep an empty folder.
            if name:
                path_inside(folder, name[:-1]).mkdir(parents=True, exist_ok=True)
            return
        path = path_inside(folder, name)
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            client.download(where.bucket, entry.key, path, progress=batch.advance)
        except _UNREADABLE as error:
            raise CommandError(f"{entry.key}: {error}") from error

    with bar(text.count(len(found), "object"), sum(entry.size for entry in found)) as progress:
        batch = Batch[models.ObjectInfo](progress, lambda e: isinstance(e, _ABOUT_ONE_OBJECT))
        batch.run(found, fetch)
    size = text.size(sum(entry.size for entry in batch.done))
    say(f"Wrote {text.count(len(batch.done), 'object')}, {size}, to {folder}", stderr=True)
    if batch.failed:
        raise CommandError(f"{len(batch.failed):,} of {len(found):,} objects were not fetched")
