"""An object's page, and its upload, download and deletion."""

from http import HTTPStatus
from typing import Annotated

from fastapi import APIRouter, Query, Request, Response

from gateway.data.source import Source
from gateway.dependencies import TheGateway
from gateway.objects.conditions import Conditions
from gateway.ui import links, stripe_map
from gateway.ui.guards import Caller, Form
from gateway.ui.pages import redirect, render
from gateway.web import download, upload

router = APIRouter(prefix="/buckets/{bucket}")

Index = Annotated[int | None, Query(ge=0)]

# A download is the stored bytes as a file: never shown, unpacked or kept by a shared cache.
_AS_A_FILE = {
    "content-type": "application/octet-stream",
    "content-encoding": "identity",
    "cache-control": "no-store",
}


@router.get("/object")
async def show_object(
    request: Request,
    gateway: TheGateway,
    who: Caller,
    bucket: str,
    key: str,
    at: Index = None,
    before: Index = None,
    stripe: Index = None,
    shard: Index = None,
) -> Response:
    """The page begins `at` a byte, or ends `before` one. `stripe` and `shard` select."""
    manifest = (found := await gateway.objects.stat(who, bucket, key)).manifest
    if before is not None:
        at = await stripe_map.page_before(gateway.store, manifest, before)
    drawn = await stripe_map.draw(gateway.store, found, at or 0)
    rebuild = await stripe_map.rebuild_of(drawn, stripe, shard)
    values = {"manifest": manifest, "code": found.code, "map": drawn, "rebuild": rebuild}
    return render(request, "object.html", bucket=bucket, key=key, **values)


@router.put("/object")
async def upload_object(
    request: Request, gateway: TheGateway, who: Caller, bucket: str, key: str
) -> Response:
    """The raw body is the file, so it streams to the nodes as it arrives."""
    headers = request.headers
    size = int(headers["content-length"]) if "content-length" in headers else None
    source = Source(upload.body_chunks(request.receive), size)
    # The browser's other headers, such as Cache-Control, are about the request and not the file.
    attributes = upload.attributes_from(
        (name, value) for name, value in headers.items() if name == "content-type"
    )
    conditions = Conditions.from_headers(headers)
    await gateway.objects.put(who, bucket, key, source, attributes, conditions=conditions)
    return Response(status_code=HTTPStatus.CREATED)


@router.head("/download")
@router.get("/download")
async def download_object(
    request: Request, gateway: TheGateway, who: Caller, bucket: str, key: str
) -> Response:
    found = await gateway.objects.stat(who, bucket, key)
    filename = key.rstrip("/").rpartition("/")[2] or "object"
    headers = _AS_A_FILE | {"content-disposition": download.attachment(filename)}
    return download.respond(gateway, found, request.headers, headers)


@router.get("/delete")
async def confirm_deletion(
    request: Request, gateway: TheGateway, who: Caller, bucket: str, key: str
) -> Response:
    who.check_write(bucket)
    found = await gateway.objects.stat(who, bucket, key)
    return render(request, "delete.html", bucket=bucket, key=key, manifest=found.manifest)


@router.post("/delete")
async def delete_object(
    gateway: TheGateway, who: Caller, form: Form, bucket: str, key: str
) -> Response:
    """Deletes what the confirmation showed, and not what has replaced it since."""
    await gateway.objects.delete(who, bucket, key, Conditions(if_match=form.get("etag")))
    return redirect(links.bucket(bucket, prefix=links.folder_of(key)))
