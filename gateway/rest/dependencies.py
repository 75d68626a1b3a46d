"""What routes are given: the caller, and the key from the path."""

import base64
from typing import Annotated
from urllib.parse import unquote_to_bytes

from fastapi import Depends, Path, Request, Security
from fastapi.security.http import HTTPBase
from starlette.convertors import PathConvertor, register_url_convertor

from gateway.access import Principal
from gateway.dependencies import TheGateway
from gateway.errors import InvalidInput, InvalidKey, Unauthenticated
from gateway.web.origin import check_same_origin


class _KeyConvertor(PathConvertor):
    regex = r"[\s\S]*"  # Keys may hold line breaks.


register_url_convertor("key", _KeyConvertor())

# Only declares the scheme. FastAPI's own parser for it refuses keys that are not ASCII.
_basic = HTTPBase(scheme="basic", scheme_name="AccessKey", auto_error=False)


async def _caller(
    request: Request, gateway: TheGateway, _: Annotated[object, Security(_basic)]
) -> Principal:
    if request.method not in ("GET", "HEAD"):
        # A browser that was once given the keys sends them with any site's forms.
        check_same_origin(request.headers)
    scheme, _, encoded = request.headers.get("authorization", "").partition(" ")
    try:
        access_key, colon, secret_key = base64.b64decode(encoded).decode().partition(":")
    except ValueError:
        colon = ""
    if scheme.lower() != "basic" or not colon:
        raise Unauthenticated("give the access key and the secret key with HTTP Basic")
    who = await gateway.keys.authenticate(access_key, secret_key)
    _check_parameters(request)
    return who


def _check_parameters(request: Request) -> None:
    """Ignoring a misspelt one would store with another code, or call any what-if safe."""
    known = [field.alias for field in request.scope["route"].dependant.query_params]
    for name in request.query_params:
        if name not in known:
            raise InvalidInput(
                f"there is no parameter {name[:100]!a}; this route takes "
                f"{', '.join(known) or 'none'}"
            )


async def _key(request: Request, key: Annotated[str, Path()]) -> str:
    """The server has decoded the path leniently; bytes that it replaced must not name a key."""
    try:
        unquote_to_bytes(request.scope["raw_path"]).decode()
    except UnicodeDecodeError as error:
        raise InvalidKey("a key must be valid UTF-8") from error
    return key


Caller = Annotated[Principal, Depends(_caller)]
Key = Annotated[str, Depends(_key)]
Serial = Annotated[int, Path(ge=1, le=2**53)]
