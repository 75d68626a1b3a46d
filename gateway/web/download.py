"""Sending an object: its headers, and a body that is either whole or visibly cut."""

import asyncio
import logging
from collections.abc import AsyncGenerator, Mapping
from contextlib import aclosing
from email.utils import formatdate
from http import HTTPStatus
from urllib.parse import quote

from starlette.responses import Response
from starlette.types import Receive, Scope, Send

from gateway.catalog.objects import StoredObject
from gateway.core import Gateway
from gateway.errors import StoreError
from gateway.manifest import Manifest
from gateway.objects.conditions import Conditions, modified_seconds
from gateway.web.ranges import requested_range
from gateway.web.upload import METADATA_PREFIX

log = logging.getLogger(__name__)

# Stored pages share an origin with the dashboard; a sandbox gives them one of their own.
_UNTRUSTED_CONTENT = {"content-security-policy": "sandbox", "x-content-type-options": "nosniff"}
_KEPT_WHEN_NOT_MODIFIED = ("etag", "last-modified", "cache-control", "expires")


def object_headers(found: StoredObject) -> dict[str, str]:
    manifest, attributes = found.manifest, found.manifest.attributes
    return {
        "content-type": attributes.content_type,
        **attributes.headers,
        **{METADATA_PREFIX + name: value for name, value in attributes.metadata.items()},
        "etag": f'"{manifest.etag}"',
        "last-modified": formatdate(modified_seconds(manifest), usegmt=True),
        "accept-ranges": "bytes",
        "x-lrcstore-code": found.code.spec,
    }


def attachment(filename: str) -> str:
    """A Content-Disposition that is valid for any name, by RFC 6266."""
    plain = "".join(c if " " <= c <= "~" and c not in '"\\%' else "_" for c in filename)
    return f"attachment; filename=\"{plain}\"; filename*=UTF-8''{quote(filename, safe='')}"


def respond(
    gateway: Gateway,
    found: StoredObject,
    request_headers: Mapping[str, str],
    extra_headers: Mapping[str, str] | None = None,
) -> Response:
    """The answer to a GET or HEAD, with its conditions and range."""
    headers = object_headers(found) | dict(extra_headers or {})
    if not Conditions.from_headers(request_headers).wants_body(found.manifest):
        return not_modified(headers)
    return ObjectResponse(gateway, found, requested_range(request_headers, found.manifest), headers)


def not_modified(headers: Mapping[str, str]) -> Response:
    kept = {name: headers[name] for name in _KEPT_WHEN_NOT_MODIFIED if name in headers}
    return Response(status_code=HTTPStatus.NOT_MODIFIED, headers=kept)


class ObjectResponse(Response):
    """Reads its first bytes before it sends anything, so an unreadable object still raises."""

    def __init__(
        self, gateway: Gateway, found: StoredObject, span: range | None, headers: Mapping[str, str]
    ) -> None:
        self._gateway = gateway
        self._found = found
        self._span = range(found.manifest.size) if span is None else span
        headers = {**headers, **_UNTRUSTED_CONTENT, **_extent(found.manifest, span)}
        status = HTTPStatus.OK if span is None else HTTPStatus.PARTIAL_CONTENT
        super().__init__(status_code=status, headers=headers)

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["method"] == "HEAD" or not self._span:
            await super().__call__(scope, receive, send)
            return
        stream = self._gateway.objects.read(self._found, self._span.start, self._span.stop)
        async with aclosing(stream):
            first = await anext(stream)
            start = {"status": self.status_code, "headers": self.raw_headers}
            await send({"type": "http.response.start", **start})
            more = len(first) < len(self._span)
            await send({"type": "http.response.body", "body": first, "more_body": more})
            if more:
                del first
                await self._send_rest(stream, receive, send)

    async def _send_rest(
        self, stream: AsyncGenerator[memoryview, None], receive: Receive, send: Send
    ) -> None:
        """Returning short of Content-Length makes the server cut the connection."""
        gone = asyncio.create_task(_disconnect(receive))
        try:
            async for chunk in stream:
                if gone.done():
                    return
                await send({"type": "http.response.body", "body": chunk, "more_body": True})
            await send({"type": "http.response.body"})
        except StoreError as error:
            log.warning("cut a download short: %s", error)
        finally:
            gone.cancel()


def _extent(manifest: Manifest, span: range | None) -> dict[str, str]:
    if span is None:
        return {"content-length": str(manifest.size)}
    where = f"bytes {span.start}-{span.stop - 1}/{manifest.size}"
    return {"content-length": str(len(span)), "content-range": where}


async def _disconnect(receive: Receive) -> None:
    while (await receive())["type"] != "http.disconnect":
        pass
