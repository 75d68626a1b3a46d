"""`lrcstore stat`."""

from collections.abc import Iterator
from typing import Annotated

import typer
from rich.console import RenderableType
from rich.text import Text

from lrcstore import Client, models
from lrcstore.cli import safety, text
from lrcstore.cli.connection import connected
from lrcstore.cli.options import Json, Location
from lrcstore.cli.output import facts, print_json, show, styled, table

_STRIPES_SHOWN = 8


@connected
def stat(
    client: Client,
    location: Annotated[str, typer.Argument(metavar="BUCKET/KEY", help="The object.")],
    every_stripe: Annotated[
        bool, typer.Option("--all", help="Show every stripe, not only the weakest.")
    ] = False,
    as_json: Json = False,
) -> None:
    """Show how safe an object is, and where its shards are."""
    where = Location.of_object(location)
    details, layout = client.stat(*where), client.layout(*where)
    if every_stripe:
        layout = _with_every_stripe(client, where, layout)
    if as_json:
        print_json({"bucket": where.bucket, **dict(details), **dict(layout)})
    else:
        show(facts(_facts(where, details, layout)), *_stripes(layout, every_stripe))


def _with_every_stripe(client: Client, where: Location, layout: models.Layout) -> models.Layout:
    stripes = list(layout.stripes)
    while layout.next_offset is not None:
        layout = client.layout(*where, offset=layout.next_offset)
        stripes += layout.stripes
    return layout.model_copy(update={"stripes": stripes})


def _facts(
    where: Location, details: models.ObjectDetails, layout: models.Layout
) -> Iterator[tuple[str, object]]:
    yield "Object", where
    yield "State", safety.verdict(layout.state, f"it {safety.survives(layout.margin)}")
    if layout.readable_bytes < layout.size:
        yield "Readable", f"the first {text.count(layout.readable_bytes, 'byte')}"
    yield "Size", f"{text.size(layout.size)} ({text.count(layout.size, 'byte')})"
    if layout.size:
        overhead = layout.stored_bytes / layout.size
        yield "On disk", f"{text.size(layout.stored_bytes)}, {overhead:.2f} times its size"
    yield "Code", layout.code
    if layout.head:
        yield "Head", text.size(layout.head)
    yield "Modified", text.moment(details.modified)
    yield "ETag", details.etag
    yield "Type", details.content_type
    for name, value in details.metadata.items():
        yield "Metadata", f"{name}: {value}"


def _stripes(layout: models.Layout, every_stripe: bool) -> Iterator[RenderableType]:
    stripes = layout.stripes
    weakest = sorted(stripes, key=lambda stripe: stripe.margin)[:_STRIPES_SHOWN]
    shown = stripes if every_stripe else sorted(weakest, key=lambda stripe: stripe.offset)
    rows = [
        (
            f"{stripe.offset:,}",
            text.size(stripe.size),
            "lost" if stripe.margin < 0 else stripe.margin,
            Text(" ").join(map(_holder, stripe.shards)),
        )
        for stripe in shown
    ]
    if rows:
        yield table([">Offset", ">Size", ">Margin", "Nodes, in the order of their shards"], rows)
    if len(shown) < len(stripes):
        among = f"{'' if layout.next_offset is None else 'the first '}{len(stripes):,}"
        yield f"These are the weakest {len(shown)} of {among} stripes; --all shows all."


def _holder(shard: models.Shard) -> Text:
    if shard.state == "ok":
        return styled(shard.node)
    return styled(f"{shard.node or ''}({shard.state.removeprefix('node-')})", "bold red")
