"""/v1/objects and /v1/layout."""

import base64
from datetime import datetime
from http import HTTPStatus
from typing import Annotated, Any

from fastapi import APIRouter, Query, Request, Response
from pydantic import BaseModel

from gateway import limits
from gateway.data.source import Source
from gateway.dependencies import TheGateway
from gateway.errors import InvalidInput, NoSuchKey
from gateway.objects.conditions import Conditions
from gateway.objects.layout import ObjectLayout, layout_of
from gateway.rest.dependencies import Caller, Key
from gateway.web import download, upload
from gateway.web.times import as_date

router = APIRouter(tags=["objects"])

_OBJECT = "/objects/{bucket}/{key:key}"
_BYTES = {"content": {"*/*": {"schema": {"type": "string", "format": "binary"}}}}
_READ_RESPONSES: dict[int | str, dict[str, Any]] = {
    200: _BYTES,
    206: {"description": "The range", **_BYTES},
    304: {"description": "Not modified"},
}


class ObjectInfo(BaseModel):
    key: str
    size: int
    etag: str
    modified: datetime
    code: str


class ObjectPage(BaseModel):
    objects: list[ObjectInfo]
    prefixes: list[str]
    cursor: str | None


@router.get("/objects/{bucket}")
async def list_objects(
    gateway: TheGateway,
    who: Caller,
    bucket: str,
    prefix: str = "",
    delimiter: str = "",
    cursor: str = "",
    limit: Annotated[int, Query(ge=1, description="A page has 1,000 at most")] = limits.MAX_PAGE,
) -> ObjectPage:
    """Lists keys in byte order. With a delimiter, what follows it is rolled up in `prefixes`."""
    try:
        after = base64.b64decode(cursor + "=" * (-len(cursor) % 4), b"-_", validate=True).decode()
    except ValueError as error:
        raise InvalidInput("the cursor is not one that a listing returned") from error
    page = await gateway.objects.page(
        who, bucket, prefix=prefix, delimiter=delimiter, after=after, limit=limit
    )
    rows = [entry._asdict() | {"modified": as_date(entry.modified)} for entry in page.objects]
    following = page.next_after and base64.urlsafe_b64encode(page.next_after.encode()).decode()
    return ObjectPage(
        objects=[ObjectInfo.model_validate(row) for row in rows],
        prefixes=page.prefixes,
        cursor=following and following.rstrip("="),
    )


@router.put(
    _OBJECT,
    status_code=HTTPStatus.CREATED,
    openapi_extra={
        "requestBody": {"content": {"application/octet-stream": _BYTES["content"]["*/*"]}}
    },
)
async def put_object(
    gateway: TheGateway,
    who: Caller,
    request: Request,
    response: Response,
    bucket: str,
    key: Key,
    code: str | None = None,
    head: Annotated[int, Query(ge=0, description="Leading bytes to protect more strongly")] = 0,
    head_code: str | None = None,
) -> ObjectInfo:
    """Stores the raw body, and answers once it is durable."""
    headers = request.headers
    size = int(headers["content-length"]) if "content-length" in headers else None
    md5 = upload.promised_md5(headers.get("content-md5"))
    if "content-range" in headers:
        raise InvalidInput("an object is written whole, so Content-Range cannot be honoured")
    stored = await gateway.objects.put(
        who,
        bucket,
        key,
        Source(upload.body_chunks(request.receive), size, md5),
        upload.attributes_from(headers.items()),
        code=code,
        head=head,
        head_code=head_code,
        conditions=Conditions.from_headers(headers),
    )
    new = stored.manifest
    response.headers["etag"] = f'"{new.etag}"'
    return ObjectInfo(
        key=key, size=new.size, etag=new.etag, modified=as_date(new.modified), code=stored.code.spec
    )


@router.head(
    _OBJECT, response_class=Response, responses=_READ_RESPONSES, operation_id="head_object"
)
@router.get(_OBJECT, response_class=Response, responses=_READ_RESPONSES)
async def get_object(
    gateway: TheGateway, who: Caller, request: Request, bucket: str, key: Key
) -> Response:
    """Takes Range, If-Range and the conditional headers."""
    return download.respond(gateway, await gateway.objects.stat(who, bucket, key), request.headers)


@router.delete(_OBJECT, status_code=HTTPStatus.NO_CONTENT)
async def delete_object(
    gateway: TheGateway, who: Caller, request: Request, bucket: str, key: Key
) -> None:
    if not await gateway.objects.delete(who, bucket, key, Conditions.from_headers(request.headers)):
        raise NoSuchKey(bucket, key)


@router.get("/layout/{bucket}/{key:key}")
async def get_layout(
    gateway: TheGateway, who: Caller, bucket: str, key: Key, offset: Annotated[int, Query(ge=0)] = 0
) -> ObjectLayout:
    """Where the object's shards are, and how many more losses it survives."""
    return await layout_of(gateway.store, await gateway.objects.stat(who, bucket, key), offset)
