"""`lrcstore put`."""

import mimetypes
import os
import sys
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Annotated, NamedTuple

import typer

from lrcstore import Client, models
from lrcstore.cli import text
from lrcstore.cli.batch import Batch
from lrcstore.cli.connection import connected
from lrcstore.cli.errors import CommandError
from lrcstore.cli.options import Json, Location, size_option
from lrcstore.cli.output import print_json, say
from lrcstore.cli.progress import bar
from lrcstore.errors import InvalidInput

Put = Callable[..., models.ObjectInfo]


class _File(NamedTuple):
    path: Path
    key: str
    size: int


@connected
def put(
    client: Client,
    file: Annotated[str, typer.Argument(metavar="FILE", help="What to store; `-` is stdin.")],
    destination: Annotated[
        str,
        typer.Argument(metavar="BUCKET/KEY", help="After a last `/`, the file's name is added."),
    ],
    recursive: Annotated[
        bool, typer.Option("--recursive", "-r", help="Store a folder's files under KEY/.")
    ] = False,
    code: Annotated[
        str | None, typer.Option(metavar="SPEC", help="The code, if not the bucket's default.")
    ] = None,
    head: Annotated[
        int | None, size_option(help="Protect this many leading bytes more strongly.")
    ] = None,
    head_code: Annotated[
        str | None, typer.Option(metavar="SPEC", help="Their code, unless --code is tiered.")
    ] = None,
    content_type: Annotated[
        str | None, typer.Option(metavar="TYPE", help="Without it, guessed from the key.")
    ] = None,
    as_json: Json = False,
) -> None:
    """Store a file or a folder. A missing bucket is created."""
    where, path = Location.parse(destination), None if file == "-" else Path(file)
    if not file:
        raise typer.BadParameter("the file's name is empty")

    def store(key: str, source: Path | None, progress: Callable[[int], None]) -> models.ObjectInfo:
        send = partial(client.put, code=code, head=head, head_code=head_code, progress=progress)
        kind = content_type or _guess_type(key)
        return send(where.bucket, key, source or sys.stdin.buffer, content_type=kind)

    if path is not None and path.is_dir():
        if not recursive:
            raise CommandError(f"{path} is a folder; add -r to store the files in it")
        _put_folder(client, store, path, where.as_folder(), as_json)
    else:
        _put_one(client, store, path, where, as_json)


def _put_one(client: Client, store: Put, path: Path | None, where: Location, as_json: bool) -> None:
    if where == where.as_folder():
        if path is None:
            raise typer.BadParameter("stdin has no name to add; write BUCKET/KEY")
        where = where._replace(key=where.key + path.name)
    size = None if path is None else path.stat().st_size or None
    client.create_bucket(where.bucket)
    with bar(where.key, size) as progress:
        stored = store(where.key, path, progress.advance)
    if as_json:
        print_json(stored)
    else:
        say(f"Stored {where}: {text.size(stored.size)} with {stored.code}")


def _put_folder(client: Client, store: Put, folder: Path, where: Location, as_json: bool) -> None:
    files = list(_walk(folder, where.key))
    client.create_bucket(where.bucket)
    with bar(text.count(len(files), "file"), sum(file.size for file in files)) as progress:
        batch = Batch[_File](progress, _is_about_the_file)
        batch.run(files, lambda file: store(file.key, file.path, batch.advance))
    size = sum(file.size for file in batch.done)
    if as_json:
        failed = sorted(file.key for file in batch.failed)
        print_json({"objects": len(batch.done), "bytes": size, "failed": failed})
    else:
        say(f"Stored {text.count(len(batch.done), 'file')}, {text.size(size)}, in {where}")
    if batch.failed:
        raise CommandError(f"{len(batch.failed):,} of {len(files):,} files were not stored")


def _walk(folder: Path, prefix: str) -> Iterator[_File]:
    def refuse(error: OSError) -> None:
        raise error

    for parent, folders, names in os.walk(folder, onerror=refuse):
        folders.sort()
        links = [name for name in folders if Path(parent, name).is_symlink()]
        for path in (Path(parent, name) for name in sorted(names + links)):
            if path.is_file():
                yield _File(path, prefix + path.relative_to(folder).as_posix(), path.stat().st_size)
            else:
                say(f"warning: skipped {path}: not a file, nor a link to one", stderr=True)


def _is_about_the_file(error: Exception) -> bool:
    return isinstance(error, OSError) or (isinstance(error, InvalidInput) and error.status is None)


def _guess_type(key: str) -> str | None:
    # The slash keeps a key with a colon from being read as a URL.
    kind, compression = mimetypes.guess_type(f"/{key}")
    return None if compression else kind
