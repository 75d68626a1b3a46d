"""CreateMultipartUpload, UploadPart, ListParts and AbortMultipartUpload."""

from collections.abc import Mapping
from http import HTTPStatus

from starlette.responses import Response

from gateway import limits
from gateway.catalog.uploads import Upload, UploadedPart
from gateway.s3 import checksums, documents, payload
from gateway.s3.call import Call
from gateway.s3.errors import S3Error
from gateway.s3.operations.put import attributes_of
from gateway.s3.request import Request

ALGORITHM_OPTION, TYPE_OPTION = "checksum_algorithm", "checksum_type"


async def create_multipart_upload(call: Call) -> Response:
    request = call.request
    algorithm = checksums.algorithm_named(request.headers.get("x-amz-checksum-algorithm"))
    wanted_type = request.headers.get("x-amz-checksum-type")
    options, headers = {}, {}
    if algorithm is not None:
        kind = checksums.multipart_type(algorithm, wanted_type)
        options = {ALGORITHM_OPTION: algorithm, TYPE_OPTION: kind}
        headers = {"x-amz-checksum-algorithm": algorithm.upper(), "x-amz-checksum-type": kind}
    elif wanted_type is not None:
        raise S3Error("InvalidRequest", "x-amz-checksum-type needs x-amz-checksum-algorithm")
    upload = await call.gateway.multipart.create(
        call.who, request.bucket, request.key, attributes_of(request), options
    )
    return documents.reply("InitiateMultipartUploadResult", _names(upload), headers)


async def upload_part(call: Call) -> Response:
    number, upload = part_number(call.request), await call.upload()
    promised = payload.promised_algorithm(call.request)
    source = payload.object_source(call, promised, kept_algorithm(upload))
    part = await call.gateway.multipart.put_part(call.who, upload, number, source)
    sums = declared_checksums(upload, part)
    if promised:
        sums[promised] = part.checksums[promised]
    return Response(headers={"etag": documents.quoted(part.etag), **checksums.as_headers(sums)})


async def list_parts(call: Call) -> Response:
    upload = await call.upload()
    parts = {
        part.number: {
            "PartNumber": part.number,
            "LastModified": documents.date(part.modified),
            "ETag": documents.quoted(part.etag),
            "Size": part.size,
            **checksums.as_fields(declared_checksums(upload, part)),
        }
        for part in await call.gateway.multipart.parts(upload)
    }
    after = call.request.number("part-number-marker", 0)
    page = page_of_parts(parts, after, call.request.number("max-parts", limits.MAX_PAGE))
    return documents.reply("ListPartsResult", {**_names(upload), **describe(upload), **page})


async def abort_multipart_upload(call: Call) -> Response:
    await call.gateway.multipart.abort(call.who, await call.upload())
    return Response(status_code=HTTPStatus.NO_CONTENT)


def part_number(request: Request) -> int:
    number = request.number("partNumber", 0)
    if not 1 <= number <= limits.MAX_PARTS:
        raise S3Error("InvalidArgument", f"partNumber is 1 to {limits.MAX_PARTS}")
    return number


def kept_algorithm(upload: Upload) -> str:
    """Every part gets this checksum, whatever it arrives with, so that the object can have it."""
    return upload.options.get(ALGORITHM_OPTION, checksums.DEFAULT_ALGORITHM)


def declared_checksums(upload: Upload, part: UploadedPart) -> dict[str, str]:
    """The part's checksum by the algorithm that the upload began with, if it named one."""
    declared = upload.options.get(ALGORITHM_OPTION)
    return {name: value for name, value in part.checksums.items() if name == declared}


def describe(upload: Upload) -> documents.Fields:
    return {
        "Initiator": documents.OWNER,
        "Owner": documents.OWNER,
        "StorageClass": documents.STORAGE_CLASS,
        "ChecksumAlgorithm": upload.options.get(ALGORITHM_OPTION, "").upper() or None,
        "ChecksumType": upload.options.get(TYPE_OPTION),
    }


def page_of_parts(parts: Mapping[int, object], after: int, limit: int) -> documents.Fields:
    limit = min(limit, limits.MAX_PAGE)
    following = [number for number in parts if number > after]
    page = following[:limit]
    return {
        "PartNumberMarker": after,
        "NextPartNumberMarker": page[-1] if page else after,
        "MaxParts": limit,
        "IsTruncated": 0 < limit < len(following),
        "Part": [parts[number] for number in page],
    }


def _names(upload: Upload) -> documents.Fields:
    return {"Bucket": upload.bucket, "Key": documents.echo(upload.key), "UploadId": upload.id}
