"""`lrcstore mb`, `lrcstore rb`, and the list of buckets."""

from typing import Annotated

import typer

from lrcstore import Client
from lrcstore.cli import text
from lrcstore.cli.connection import connected
from lrcstore.cli.errors import CommandError
from lrcstore.cli.output import print_json, say, show, table
from lrcstore.errors import Conflict

Bucket = Annotated[str, typer.Argument(metavar="BUCKET", help="The bucket's name.")]


@connected
def make_bucket(
    client: Client,
    bucket: Bucket,
    code: Annotated[
        str | None, typer.Option(metavar="SPEC", help="The default for its new objects.")
    ] = None,
) -> None:
    """Make a bucket, or set its default code."""
    if client.create_bucket(bucket.removesuffix("/"), code=code):
        say(f"Made the bucket {bucket}")
    elif code is None:
        say(f"The bucket {bucket} is there already")
    else:
        say(f"New objects in {bucket} get {code}; `lrcstore recode` changes the others")


@connected
def remove_bucket(client: Client, bucket: Bucket) -> None:
    """Remove an empty bucket."""
    try:
        client.delete_bucket(bucket.removesuffix("/"))
    except Conflict as error:
        raise CommandError(f"{error} (`lrcstore rm -r {bucket}` removes its objects)") from error
    say(f"Removed the bucket {bucket}")


def list_buckets(client: Client, as_json: bool) -> None:
    buckets = client.buckets()
    rows = [
        (bucket.name, f"{bucket.objects:,}", text.size(bucket.bytes), bucket.code or "default")
        for bucket in buckets
    ]
    if as_json:
        print_json({"buckets": buckets})
    elif rows:
        show(table(["Bucket", ">Objects", ">Size", "Code"], rows))
    else:
        say("There are no buckets; `lrcstore put FILE BUCKET/KEY` makes one.", stderr=True)
