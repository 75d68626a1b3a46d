"""How gateways and nodes talk: length-prefixed frames over TCP or TLS.

A frame is two sizes, a JSON message and a binary body. A connection opens with a challenge,
so the cluster token itself never crosses it, and then carries one request at a time.
"""

import hmac
import json
import struct
from typing import Any, NamedTuple
from urllib.parse import urlsplit

from nodes.errors import BadRequest
from storage.shard import MAX_FILE_BYTES, Bytes

VERSION = 1
SIZES = struct.Struct("<II")
MAX_MESSAGE_BYTES = 4 * 1024 * 1024
MAX_BODY_BYTES = MAX_FILE_BYTES

Message = dict[str, Any]

_encode = json.JSONEncoder(separators=(",", ":")).encode
_EMPTY = b"{}"  # the reply to nearly every request


class Endpoint(NamedTuple):
    """Where a node listens, and the disk we expect there (None: whichever answers)."""

    address: str
    disk: str | None


class Address(NamedTuple):
    host: str
    port: int
    tls: bool

    def __str__(self) -> str:
        host = f"[{self.host}]" if ":" in self.host else self.host
        return f"{'tls' if self.tls else 'tcp'}://{host}:{self.port}"


def parse_address(text: str) -> Address:
    url = urlsplit(text if "://" in text else f"tcp://{text}")
    if url.scheme not in ("tcp", "tls") or not url.hostname or not url.port:
        raise ValueError(f"{text!r} is not a node address such as tcp://host:9401")
    return Address(url.hostname, url.port, url.scheme == "tls")


def frame_start(message: Message, body_size: int = 0) -> bytes:
    text = _encode(message).encode() if message else _EMPTY
    return SIZES.pack(len(text), body_size) + text


def parse_sizes(start: Bytes) -> tuple[int, int]:
    message_size, body_size = SIZES.unpack_from(start)
    if message_size > MAX_MESSAGE_BYTES or body_size > MAX_BODY_BYTES:
        raise BadRequest("the frame is too large, or this is not the node protocol")
    return message_size, body_size


def parse_message(text: Bytes) -> Message:
    if text == _EMPTY:
        return {}
    try:
        message = json.loads(str(text, "utf-8"))
    except (ValueError, RecursionError) as error:
        raise BadRequest("the message is not JSON") from error
    if not isinstance(message, dict):
        raise BadRequest("the message is not a JSON object")
    return message


def proof(token: str, challenge: str) -> str:
    return hmac.new(token.encode(), f"lrcstore node {challenge}".encode(), "sha256").hexdigest()
