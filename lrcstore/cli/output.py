"""Tables, lines and JSON. A plain string is always shown as it is, never read as markup."""

import json
import sys
from collections.abc import Iterable, Sequence

from pydantic_core import to_jsonable_python
from rich.console import Console, RenderableType
from rich.table import Table
from rich.text import Text

from lrcstore.cli.text import visible

_UNLIMITED_WIDTH = 10_000


def console(*, stderr: bool = False) -> Console:
    """Nothing is wrapped for a pipe, so that grep sees whole rows."""
    stream = sys.stderr if stderr else sys.stdout
    width = None if stream.isatty() else _UNLIMITED_WIDTH
    return Console(file=stream, width=width, markup=False, emoji=False, highlight=False)


def styled(value: object, style: str = "") -> Text:
    return value if isinstance(value, Text) else Text(visible(str(value)), style)


def say(line: str | Text = "", style: str = "", *, stderr: bool = False) -> None:
    """One line, left for the terminal to wrap so that it can be copied whole."""
    console(stderr=stderr).print(styled(line, style), soft_wrap=True)


def show(*parts: RenderableType) -> None:
    """Prints tables and paragraphs, with an empty line between them."""
    screen = console()
    with screen.capture() as captured:
        for index, part in enumerate(parts):
            if index:
                screen.line()
            screen.print(styled(part) if isinstance(part, str) else part)
    print("\n".join(line.rstrip(" ") for line in captured.get().splitlines()), flush=True)


def table(headings: Sequence[str], rows: Iterable[Sequence[object]]) -> Table:
    """A heading that starts with `>` aligns its column to the right."""
    grid = Table(box=None, pad_edge=False, header_style="bold")
    for heading in headings:
        right = heading.startswith(">")
        grid.add_column(heading.lstrip(">"), justify="right" if right else "left", overflow="fold")
    for row in rows:
        grid.add_row(*map(styled, row))
    return grid


def facts(rows: Iterable[tuple[str, object]]) -> Table:
    """Labels beside their values. A row whose value is None is left out."""
    grid = Table.grid(padding=(0, 2))
    grid.add_column(style="bold", no_wrap=True)
    grid.add_column(overflow="fold")
    for label, value in rows:
        if value is not None:
            grid.add_row(styled(label), styled(value))
    return grid


def print_json(document: object) -> None:
    """Takes dataclasses and models too. ASCII only, so that it is safe on any terminal."""
    print(json.dumps(to_jsonable_python(document), indent=2), flush=True)
