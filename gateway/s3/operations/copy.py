"""CopyObject and UploadPartCopy."""

import re
from collections.abc import AsyncIterator
from contextlib import aclosing, asynccontextmanager
from dataclasses import replace

from starlette.responses import Response

from gateway.catalog.objects import StoredObject
from gateway.data.source import Source
from gateway.errors import PreconditionFailed
from gateway.manifest import Attributes, Manifest
from gateway.objects.conditions import Conditions
from gateway.s3 import checksums, documents, payload
from gateway.s3.call import Call, check_version
from gateway.s3.errors import S3Error
from gateway.s3.operations import multipart
from gateway.s3.operations.put import WriteConditions, attributes_of
from gateway.s3.request import Request, percent_decode

_SOURCE = "x-amz-copy-source"
_RANGE = re.compile(r"bytes=([0-9]{1,19})-([0-9]{1,19})")


async def copy_object(call: Call) -> Response:
    request = call.request
    call.who.check_write(request.bucket)
    if f"{_SOURCE}-range" in request.headers:
        raise S3Error("InvalidArgument", "only a part can be copied from a range")
    original = await _original(call)
    old = original.manifest
    asked = checksums.algorithm_named(request.headers.get("x-amz-checksum-algorithm"))
    if (old.bucket, old.key) == (request.bucket, request.key) and asked is None:
        new = (await _copy_onto_itself(call)).manifest
    else:
        algorithm = asked or next(iter(old.checksums), checksums.DEFAULT_ALGORITHM)
        async with _reading(call, original, range(old.size), algorithm) as source:
            stored = await call.gateway.objects.put(
                call.who,
                request.bucket,
                request.key,
                source,
                _attributes(request, old.attributes),
                conditions=WriteConditions.from_headers(request.headers),
            )
        new = stored.manifest
    sums = checksums.as_fields(new.checksums, checksums.type_of(new.checksums))
    return documents.reply("CopyObjectResult", _result(new.etag, new.modified) | sums)


async def upload_part_copy(call: Call) -> Response:
    number, upload = multipart.part_number(call.request), await call.upload()
    original = await _original(call)
    span = _span(call.request, original.manifest.size)
    async with _reading(call, original, span, multipart.kept_algorithm(upload)) as source:
        part = await call.gateway.multipart.put_part(call.who, upload, number, source)
    sums = checksums.as_fields(multipart.declared_checksums(upload, part))
    return documents.reply("CopyPartResult", _result(part.etag, part.modified) | sums)


async def _copy_onto_itself(call: Call) -> StoredObject:
    """How S3 changes an object's metadata. No data moves, so the ETag stays."""
    request = call.request
    if not _replaces(request, "metadata") and "x-amz-storage-class" not in request.headers:
        raise S3Error("InvalidRequest", "a copy onto itself must replace the object's metadata")

    def renewed(found: StoredObject) -> Manifest:
        _check_source_conditions(request, found.manifest)
        WriteConditions.from_headers(request.headers).guard(found)
        attributes = _attributes(request, found.manifest.attributes)
        modified = call.gateway.store.runtime.stamp(found.manifest.modified)
        return replace(found.manifest, attributes=attributes, modified=modified)

    return await call.amend(renewed)


async def _original(call: Call) -> StoredObject:
    path, has_version, version = call.request.headers[_SOURCE].partition("?versionId=")
    check_version(version if has_version else None)
    bucket, _, key = percent_decode(path.encode("latin-1")).removeprefix("/").partition("/")
    if not key:
        raise S3Error("InvalidArgument", f"{_SOURCE} takes BUCKET/KEY, percent-encoded")
    found = await call.gateway.objects.stat(call.who, bucket, key)
    _check_source_conditions(call.request, found.manifest)
    return found


def _check_source_conditions(request: Request, manifest: Manifest) -> None:
    if not Conditions.from_headers(request.headers, f"{_SOURCE}-").wants_body(manifest):
        raise PreconditionFailed("the source has not changed as the copy's conditions require")


@asynccontextmanager
async def _reading(
    call: Call, found: StoredObject, span: range, algorithm: str
) -> AsyncIterator[Source]:
    sums: dict[str, str] = {}
    async with aclosing(call.gateway.objects.read(found, span.start, span.stop)) as stream:
        yield Source(payload.summed(stream, [algorithm], sums), len(span), checksums=sums)


def _span(request: Request, size: int) -> range:
    header = request.headers.get(f"{_SOURCE}-range")
    if header is None:
        return range(size)
    match = _RANGE.fullmatch(header)
    if match is None or not int(match[1]) <= int(match[2]) < size:
        raise S3Error(
            "InvalidArgument", f"{_SOURCE}-range takes bytes=FIRST-LAST, within {size} bytes"
        )
    return range(int(match[1]), int(match[2]) + 1)


def _attributes(request: Request, old: Attributes) -> Attributes:
    given = attributes_of(request)
    tags = given.tags if _replaces(request, "tagging") else old.tags
    return replace(given if _replaces(request, "metadata") else old, tags=tags)


def _replaces(request: Request, what: str) -> bool:
    directive = request.headers.get(f"x-amz-{what}-directive", "COPY")
    if directive not in ("COPY", "REPLACE"):
        raise S3Error("InvalidArgument", f"x-amz-{what}-directive is COPY or REPLACE")
    return directive == "REPLACE"


def _result(etag: str, modified: int) -> dict[str, str | None]:
    return {"LastModified": documents.date(modified), "ETag": documents.quoted(etag)}
