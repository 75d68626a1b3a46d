"""What a request must show before a route runs: a session, and a CSRF token to change things."""

import asyncio
from typing import Annotated
from urllib.parse import parse_qsl, unquote_to_bytes

from fastapi import Depends, Request

from gateway.access import Principal, same_secret
from gateway.dependencies import TheGateway
from gateway.errors import BodyTimeout, Forbidden, InvalidInput, StoreError, TooLarge
from gateway.ui import cookies, sessions
from gateway.web.origin import check_same_origin
from gateway.web.upload import body_chunks

_MAX_FORM_BYTES = 16 * 1024


class NoSession(StoreError):
    # Not 401, which would oblige us to offer Basic and have the browser remember the keys.
    status = 403


async def _form(request: Request, gateway: TheGateway) -> dict[str, str]:
    """Forms are small and hold no files. The body of a PUT is an upload, and is left unread."""
    if request.method != "POST":
        return {}
    body = bytearray()
    try:
        async with asyncio.timeout(gateway.settings.body_timeout):
            async for chunk in body_chunks(request.receive):
                body += chunk
                if len(body) > _MAX_FORM_BYTES:
                    raise TooLarge(f"a form has at most {_MAX_FORM_BYTES} bytes")
    except TimeoutError as error:
        raise BodyTimeout("the form did not arrive in time") from error
    return dict(parse_qsl(body.decode(errors="replace")))


Form = Annotated[dict[str, str], Depends(_form)]


def check_csrf(request: Request, form: dict[str, str], expected: str) -> None:
    check_same_origin(request.headers)
    given = request.headers.get("x-csrf-token", form.get("csrf_token", ""))
    if not expected or not same_secret(expected, given):
        raise Forbidden("the page is out of date or cookies are off; reload it and try again")


async def signed_in(request: Request, gateway: TheGateway, form: Form) -> Principal:
    """Guards every route but the login page, so none can forget its CSRF check."""
    session = await sessions.resume(gateway, cookies.read(request, "session"))
    if session is None:
        raise NoSession("your session has ended; sign in again")
    request.state.session = session
    if request.method not in ("GET", "HEAD"):
        check_csrf(request, form, session.csrf_token)
    try:
        unquote_to_bytes(request.scope["query_string"]).decode()
    except UnicodeDecodeError as error:
        # Decoded leniently, these bytes would name another key.
        raise InvalidInput("the address is not valid UTF-8") from error
    return session.who


Caller = Annotated[Principal, Depends(signed_in)]
