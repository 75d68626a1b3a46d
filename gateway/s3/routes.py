"""Which operation a request asks for. What this table does not list gets NotImplemented."""

from collections.abc import Awaitable, Callable
from typing import NamedTuple

from starlette.responses import Response

from gateway.s3.call import Call, check_version
from gateway.s3.errors import Unsupported, shown
from gateway.s3.operations import (
    buckets,
    completion,
    copy,
    delete,
    get,
    listing,
    multipart,
    put,
    tagging,
)
from gateway.s3.request import Request

Handler = Callable[[Call], Awaitable[Response]]


class _Route(NamedTuple):
    handler: Handler
    parameters: tuple[str, ...] = ()
    """Those it takes beside the subresource that selects it."""


_VERSION = ("versionId",)
_READ = (*_VERSION, "partNumber", *get.OVERRIDES)
_LIST = ("prefix", "delimiter", "encoding-type")

# By method, target and subresource. COPY is a PUT with x-amz-copy-source.
_ROUTES = {
    ("GET", "service", ""): _Route(
        buckets.list_buckets, ("prefix", "max-buckets", "continuation-token", "bucket-region")
    ),
    ("PUT", "bucket", ""): _Route(buckets.create_bucket),
    ("HEAD", "bucket", ""): _Route(buckets.head_bucket),
    ("DELETE", "bucket", ""): _Route(buckets.delete_bucket),
    ("GET", "bucket", "location"): _Route(buckets.get_bucket_location),
    ("GET", "bucket", ""): _Route(listing.list_objects, (*_LIST, "max-keys", "marker")),
    ("GET", "bucket", "list-type"): _Route(
        listing.list_objects_v2,
        (*_LIST, "max-keys", "start-after", "continuation-token", "fetch-owner"),
    ),
    ("GET", "bucket", "versions"): _Route(
        listing.list_object_versions, (*_LIST, "max-keys", "key-marker", "version-id-marker")
    ),
    ("GET", "bucket", "uploads"): _Route(
        listing.list_multipart_uploads, (*_LIST, "max-uploads", "key-marker", "upload-id-marker")
    ),
    ("POST", "bucket", "delete"): _Route(delete.delete_objects),
    ("GET", "object", ""): _Route(get.get_object, _READ),
    ("HEAD", "object", ""): _Route(get.get_object, _READ),
    ("GET", "object", "attributes"): _Route(get.get_object_attributes, _VERSION),
    ("PUT", "object", ""): _Route(put.put_object),
    ("COPY", "object", ""): _Route(copy.copy_object),
    ("DELETE", "object", ""): _Route(delete.delete_object, _VERSION),
    ("GET", "object", "tagging"): _Route(tagging.get_object_tagging, _VERSION),
    ("PUT", "object", "tagging"): _Route(tagging.put_object_tagging, _VERSION),
    ("DELETE", "object", "tagging"): _Route(tagging.delete_object_tagging, _VERSION),
    ("POST", "object", "uploads"): _Route(multipart.create_multipart_upload),
    ("PUT", "object", "uploadId"): _Route(multipart.upload_part, ("partNumber",)),
    ("COPY", "object", "uploadId"): _Route(copy.upload_part_copy, ("partNumber",)),
    ("GET", "object", "uploadId"): _Route(
        multipart.list_parts, ("max-parts", "part-number-marker")
    ),
    ("POST", "object", "uploadId"): _Route(completion.complete_multipart_upload),
    ("DELETE", "object", "uploadId"): _Route(multipart.abort_multipart_upload),
}
_SUBRESOURCES = frozenset(subresource for _, _, subresource in _ROUTES if subresource)


def handler_for(request: Request) -> Handler:
    copies = request.method == "PUT" and "x-amz-copy-source" in request.headers
    target = "object" if request.key else "bucket" if request.bucket else "service"
    subresource = next((name for name in request.parameters if name in _SUBRESOURCES), None)
    route = _ROUTES.get(("COPY" if copies else request.method, target, subresource or ""))
    if route is None or request.method == "COPY":
        asked = "".join(f" with {shown(name)}" for name in list(request.parameters)[:1])
        raise Unsupported(f"{'a copy' if copies else request.method} on this {target}{asked}")
    for name in request.parameters:
        if name != subresource and name not in route.parameters:
            raise Unsupported(f"{request.method} on this {target} with {shown(name)}")
    check_version(request.parameters.get("versionId"))
    return route.handler
