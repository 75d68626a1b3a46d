"""Reading an upload's body and attributes from a request."""

import base64
from collections.abc import AsyncIterator, Iterable

from starlette.types import Receive

from gateway.errors import IncompleteBody, InvalidInput
from gateway.manifest import Attributes

CONTENT_HEADERS = (
    "cache-control",
    "content-disposition",
    "content-encoding",
    "content-language",
    "content-type",
    "expires",
)
METADATA_PREFIX = "x-amz-meta-"


async def body_chunks(receive: Receive) -> AsyncIterator[bytes]:
    while True:
        message = await receive()
        if message["type"] != "http.request":
            raise IncompleteBody("the client disconnected in mid-upload; nothing was stored")
        yield message.get("body", b"")
        if not message.get("more_body"):
            return


def attributes_from(headers: Iterable[tuple[str, str]]) -> Attributes:
    """Values are kept as HTTP carried them, one character a byte, and go back out the same."""
    attributes = Attributes()
    for name, value in headers:
        if name in CONTENT_HEADERS:
            target = attributes.headers
        elif name.startswith(METADATA_PREFIX):
            target, name = attributes.metadata, name.removeprefix(METADATA_PREFIX)
        else:
            continue
        target[name] = f"{target[name]},{value}" if name in target else value
    return attributes


def promised_md5(header: str | None) -> bytes | None:
    if header is None:
        return None
    try:
        digest = base64.b64decode(header, validate=True)
    except ValueError:
        digest = b""
    if len(digest) != 16:
        raise InvalidInput("Content-MD5 is not the base64 form of an MD5 digest")
    return digest
