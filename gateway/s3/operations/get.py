"""GetObject, HeadObject and GetObjectAttributes."""

import re
from http import HTTPStatus

from starlette.responses import Response

from gateway import limits
from gateway.errors import MalformedRange
from gateway.manifest import Manifest
from gateway.objects.conditions import Conditions
from gateway.s3 import checksums, documents
from gateway.s3.call import Call
from gateway.s3.errors import S3Error
from gateway.s3.operations.multipart import page_of_parts, part_number
from gateway.s3.request import Request, header_value
from gateway.web import download
from gateway.web.ranges import requested_range
from gateway.web.upload import CONTENT_HEADERS

OVERRIDES = {f"response-{name}": name for name in CONTENT_HEADERS}

_TOKEN = r"[\w!#$%&'*+.^`|~-]+"
_QUOTED = r'"(?:[ !#-\[\]-~]|\\[ -~])*"'
_VALID_DISPOSITION = re.compile(rf"{_TOKEN}(?: *; *{_TOKEN}=(?:{_TOKEN}|{_QUOTED}))*;?", re.ASCII)
_NAMES_A_FILE = re.compile(
    r'(?i)(attachment|inline) *; *filename=("?)(.+?)\2(?:; *filename\*=.*|;)?'
)


async def get_object(call: Call) -> Response:
    request, found = call.request, await call.stat()
    manifest = found.manifest
    headers = download.object_headers(found) | _overrides(request)
    if not Conditions.from_headers(request.headers).wants_body(manifest):
        return download.not_modified(headers)
    if manifest.attributes.tags:
        headers["x-amz-tagging-count"] = str(len(manifest.attributes.tags))
    if manifest.parts and "partNumber" in request.parameters:
        headers["x-amz-mp-parts-count"] = str(len(manifest.parts))
    span, sums = _selection(request, manifest)
    if request.headers.get("x-amz-checksum-mode", "").upper() == "ENABLED":
        headers |= checksums.as_headers(sums, checksums.type_of(manifest.checksums))
    if span is not None and not span:
        # An empty last part, which no Content-Range can describe.
        return Response(status_code=HTTPStatus.PARTIAL_CONTENT, headers=headers)
    return download.ObjectResponse(call.gateway, found, span, headers)


async def get_object_attributes(call: Call) -> Response:
    request, found = call.request, await call.stat()
    manifest = found.manifest
    sums = {name: checksums.without_count(value) for name, value in manifest.checksums.items()}
    available = {
        "ETag": manifest.etag,
        "Checksum": checksums.as_fields(sums, checksums.type_of(manifest.checksums)),
        "ObjectParts": _parts(request, manifest) if manifest.parts else None,
        "StorageClass": documents.STORAGE_CLASS,
        "ObjectSize": manifest.size,
    }
    asked = {name.strip() for name in request.headers.get("x-amz-object-attributes", "").split(",")}
    if not asked <= available.keys():
        raise S3Error("InvalidArgument", f"x-amz-object-attributes takes {', '.join(available)}")
    fields = {name: value for name, value in available.items() if name in asked}
    headers = {"last-modified": download.object_headers(found)["last-modified"]}
    return documents.reply("GetObjectAttributesResponse", fields, headers)


def _selection(request: Request, manifest: Manifest) -> tuple[range | None, dict[str, str]]:
    """The bytes asked for, None for all, and the checksums that cover exactly them."""
    if "partNumber" in request.parameters:
        return _part(request, manifest)
    try:
        span = requested_range(request.headers, manifest)
    except MalformedRange:
        span = None  # As HTTP allows and S3 does, for several ranges too.
    return span, manifest.checksums if span is None else {}


def _part(request: Request, manifest: Manifest) -> tuple[range | None, dict[str, str]]:
    """Parts count from 1 without gaps, whatever numbers they were uploaded under."""
    if "range" in request.headers:
        raise S3Error("InvalidRequest", "give either Range or partNumber")
    number, count = part_number(request), len(manifest.parts) or 1
    if number > count:
        raise S3Error("InvalidPartNumber", f"the object's last part is number {count}")
    if not manifest.parts:
        return range(manifest.size) or None, manifest.checksums
    start = sum(part.size for part in manifest.parts[: number - 1])
    part = manifest.parts[number - 1]
    return range(start, start + part.size), part.checksums


def _parts(request: Request, manifest: Manifest) -> documents.Fields:
    parts = {
        number: {"PartNumber": number, "Size": part.size, **checksums.as_fields(part.checksums)}
        for number, part in enumerate(manifest.parts, 1)
    }
    after = request.number("x-amz-part-number-marker", 0)
    limit = request.number("x-amz-max-parts", limits.MAX_PAGE)
    return {"PartsCount": len(parts), **page_of_parts(parts, after, limit)}


def _overrides(request: Request) -> dict[str, str]:
    headers = {}
    for parameter, text in request.parameters.items():
        if name := OVERRIDES.get(parameter):
            valid = _valid_disposition(text) if name == "content-disposition" else text
            headers[name] = header_value(parameter, valid)
    return headers


def _valid_disposition(text: str) -> str:
    """Applications paste a file's name into this unescaped, quotes and all."""
    named = None if _VALID_DISPOSITION.fullmatch(text) else _NAMES_A_FILE.fullmatch(text)
    if named is None:
        return text
    return named[1] + download.attachment(named[3]).removeprefix("attachment")
