"""CompleteMultipartUpload: holds the client's list of parts against those that arrived."""

from itertools import pairwise
from typing import NamedTuple
from xml.etree.ElementTree import Element

from starlette.responses import Response

from gateway.catalog.uploads import Upload, UploadedPart
from gateway.errors import InvalidPart, NoSuchKey, NoSuchUpload
from gateway.manifest import Manifest
from gateway.s3 import checksums, documents, payload
from gateway.s3.call import Call
from gateway.s3.errors import S3Error
from gateway.s3.operations import multipart
from gateway.s3.operations.put import WriteConditions
from gateway.s3.request import Request, parse_number

MIN_PART_BYTES = 5 * 2**20


class _Listed(NamedTuple):
    number: int
    etag: str
    checksums: dict[str, str]


async def complete_multipart_upload(call: Call) -> Response:
    request = call.request
    document = await payload.read_document(call, "CompleteMultipartUpload", checksummed=False)
    listed = _listed_parts(document)
    try:
        manifest = await _complete(call, listed)
    except (NoSuchUpload, InvalidPart):
        # A client that missed our answer asks again, perhaps while we are still giving it.
        earlier = await _completed_earlier(call, listed)
        if earlier is None:
            raise
        manifest = earlier
    location = f"{request.scheme}://{request.headers.get('host', '')}{request.raw_path}"
    fields = {
        "Location": documents.echo(location),
        "Bucket": manifest.bucket,
        "Key": documents.echo(manifest.key),
        "ETag": documents.quoted(manifest.etag),
        **checksums.as_fields(manifest.checksums, checksums.type_of(manifest.checksums)),
    }
    return documents.reply("CompleteMultipartUploadResult", fields)


async def _complete(call: Call, listed: list[_Listed]) -> Manifest:
    request, service = call.request, call.gateway.multipart
    upload = await call.upload()
    parts = _chosen(listed, await service.parts(upload))
    size = sum(part.size for part in parts)
    if request.number("x-amz-mp-object-size", size) != size:
        raise S3Error("InvalidRequest", f"the parts have {size} bytes, not x-amz-mp-object-size")
    sums = _object_checksum(request, upload, parts)
    parts = [part._replace(checksums=multipart.declared_checksums(upload, part)) for part in parts]
    conditions = WriteConditions.from_headers(request.headers)
    return (await service.complete(call.who, upload, parts, sums, conditions)).manifest


async def _completed_earlier(call: Call, listed: list[_Listed]) -> Manifest | None:
    try:
        manifest = (await call.stat()).manifest
    except NoSuchKey:
        return None
    same_parts = [part.number for part in manifest.parts] == [part.number for part in listed]
    same_upload = manifest.upload == call.request.parameters["uploadId"]
    return manifest if same_upload and same_parts else None


def _listed_parts(document: Element) -> list[_Listed]:
    listed, names = [], checksums.ALGORITHM_OF_FIELD
    for element in document:
        fields = documents.texts(element, "PartNumber", "ETag", optional=tuple(names))
        number = parse_number("PartNumber", fields["PartNumber"].strip())
        sums = {names[name]: text for name, text in fields.items() if name in names and text}
        listed.append(_Listed(number, fields["ETag"].strip().strip('"'), sums))
    if not listed:
        raise documents.Malformed("it lists no parts")
    if any(one.number >= following.number for one, following in pairwise(listed)):
        raise S3Error("InvalidPartOrder", "parts must be listed in rising order, each once")
    return listed


def _chosen(listed: list[_Listed], uploaded: list[UploadedPart]) -> list[UploadedPart]:
    by_number = {part.number: part for part in uploaded}
    for number, etag, sums in listed:
        part = by_number.get(number)
        if part is None:
            raise InvalidPart(f"part {number} was not uploaded")
        if part.etag != etag or not sums.items() <= part.checksums.items():
            raise InvalidPart(f"part {number} has another ETag or checksum than the one listed")
    chosen = [by_number[part.number] for part in listed]
    for part in chosen[:-1]:
        if part.size < MIN_PART_BYTES:
            raise S3Error(
                "EntityTooSmall",
                f"part {part.number} has {part.size} bytes; all but the last need 5 MiB",
            )
    return chosen


def _object_checksum(request: Request, upload: Upload, parts: list[UploadedPart]) -> dict[str, str]:
    algorithm = multipart.kept_algorithm(upload)
    kind = upload.options.get(multipart.TYPE_OPTION, checksums.FULL_OBJECT)
    if request.headers.get("x-amz-checksum-type", kind) != kind:
        raise S3Error("BadDigest", f"the upload began with the checksum type {kind}")
    actual = checksums.join(algorithm, kind, [(p.checksums[algorithm], p.size) for p in parts])
    for name, promised in checksums.in_headers(request.headers).items():
        if name != algorithm:
            raise S3Error("InvalidRequest", f"the upload did not begin with {name.upper()}")
        expected = actual if "-" in promised else checksums.without_count(actual)
        checksums.verify(name, promised, expected)
    return {algorithm: actual}
