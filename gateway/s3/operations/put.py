"""PutObject, and what every write reads from its headers."""

from dataclasses import replace

from starlette.responses import Response

from gateway.catalog.objects import StoredObject
from gateway.manifest import Attributes
from gateway.objects.conditions import Conditions
from gateway.s3 import checksums, documents, payload
from gateway.s3.call import Call
from gateway.s3.errors import S3Error
from gateway.s3.operations import tagging
from gateway.s3.request import Request
from gateway.web import upload


class WriteConditions(Conditions):
    """S3 answers If-Match on an empty key with 404, where HTTP has 412."""

    def guard(self, current: StoredObject | None) -> None:
        if current is None and self.if_match is not None:
            raise S3Error("NoSuchKey", "If-Match was given but the key holds no object")
        super().guard(current)


async def put_object(call: Call) -> Response:
    request = call.request
    promised = payload.promised_algorithm(request)
    asked = checksums.algorithm_named(request.headers.get("x-amz-checksum-algorithm"))
    stored = await call.gateway.objects.put(
        call.who,
        request.bucket,
        request.key,
        payload.object_source(call, promised, promised or asked or checksums.DEFAULT_ALGORITHM),
        attributes_of(request),
        conditions=WriteConditions.from_headers(request.headers),
    )
    headers = checksums.as_headers(stored.manifest.checksums, checksums.FULL_OBJECT)
    return Response(headers={"etag": documents.quoted(stored.manifest.etag), **headers})


def attributes_of(request: Request) -> Attributes:
    attributes = upload.attributes_from(request.headers.items())
    if encodings := attributes.headers.pop("content-encoding", None):
        kept = [e for e in encodings.split(",") if e.strip().lower() != payload.FRAMED_ENCODING]
        if kept:
            attributes.headers["content-encoding"] = ",".join(kept).strip(" \t")
    tags = request.headers.get("x-amz-tagging")
    return replace(attributes, tags=tagging.parse_header(tags)) if tags else attributes
