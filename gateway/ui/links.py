"""The addresses of pages.

Keys travel in the query: in a path, a browser would resolve their `..`, and in a form field it
would rewrite their line breaks.
"""

import zlib
from functools import cache
from pathlib import Path
from urllib.parse import quote, urlencode

STATIC = Path(__file__).parent / "static"


def page(path: str = "", **query: str | int | None) -> str:
    given = {name: value for name, value in query.items() if value not in (None, "")}
    return f"/ui/{path}?{urlencode(given, safe='/', quote_via=quote)}" if given else f"/ui/{path}"


def bucket(name: str, action: str = "", /, **query: str | int | None) -> str:
    return page(f"buckets/{name}/{action}".rstrip("/"), **query)


@cache
def static(name: str) -> str:
    """The address changes with the file, so that no browser keeps an old one."""
    return page(f"static/{name}", v=zlib.crc32((STATIC / name).read_bytes()))


def folder_of(key: str) -> str:
    return key[: key.rfind("/") + 1]


def folders(prefix: str) -> list[tuple[str, str]]:
    """The name and the prefix of each folder on the way to `prefix`."""
    names = prefix.split("/")[:-1]
    return [(name, "/".join(names[: depth + 1]) + "/") for depth, name in enumerate(names)]
