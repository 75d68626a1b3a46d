"""DeleteObject and DeleteObjects."""

import asyncio
from http import HTTPStatus

from starlette.responses import Response

from gateway import limits
from gateway.errors import StoreError
from gateway.s3 import documents, payload
from gateway.s3.call import Call, check_version
from gateway.s3.errors import S3Error, code_of
from gateway.s3.operations.put import WriteConditions

_DELETES_AT_ONCE = 32


async def delete_object(call: Call) -> Response:
    request = call.request
    conditions = WriteConditions.from_headers(request.headers)
    await call.gateway.objects.delete(call.who, request.bucket, request.key, conditions)
    return Response(status_code=HTTPStatus.NO_CONTENT)


async def delete_objects(call: Call) -> Response:
    request = call.request
    if "content-md5" not in request.headers and not payload.promised_algorithm(request):
        raise S3Error("InvalidRequest", "a batch delete needs Content-MD5 or an x-amz-checksum")
    document = await payload.read_document(call, "Delete")
    entries = [
        documents.texts(element, "Key", optional=("VersionId", "ETag"))
        for element in document.iterfind("Object")
    ]
    if not 1 <= len(entries) <= limits.MAX_PAGE or not all(entry["Key"] for entry in entries):
        raise documents.Malformed(f"it must name 1 to {limits.MAX_PAGE} keys, none of them empty")
    await call.gateway.buckets.get(call.who, request.bucket)

    outcomes: list[dict[str, str | None]] = []
    for first in range(0, len(entries), _DELETES_AT_ONCE):
        batch = entries[first : first + _DELETES_AT_ONCE]
        outcomes += await asyncio.gather(*(_delete_one(call, entry) for entry in batch))
    quiet = document.findtext("Quiet", "").strip().lower() == "true"
    fields = {
        "Deleted": [outcome for outcome in outcomes if "Code" not in outcome and not quiet],
        "Error": [outcome for outcome in outcomes if "Code" in outcome],
    }
    return documents.reply("DeleteResult", fields)


async def _delete_one(call: Call, entry: dict[str, str]) -> dict[str, str | None]:
    key, version = entry["Key"], entry.get("VersionId") or None
    try:
        check_version(version)
        conditions = WriteConditions(if_match=entry.get("ETag"))
        await call.gateway.objects.delete(call.who, call.request.bucket, key, conditions)
    except StoreError as error:
        return {"Key": key, "VersionId": version, "Code": code_of(error), "Message": str(error)}
    return {"Key": key, "VersionId": version}
