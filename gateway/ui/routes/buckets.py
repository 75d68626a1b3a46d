"""The list of buckets, and what one holds."""

from fastapi import APIRouter, Request, Response

from gateway.dependencies import TheGateway
from gateway.errors import Conflict, StoreError
from gateway.ui import links
from gateway.ui.guards import Caller, Form
from gateway.ui.pages import redirect, render

router = APIRouter()

_ROWS = 100


@router.get("/buckets")
async def show_buckets(request: Request, gateway: TheGateway, who: Caller) -> Response:
    buckets = await gateway.buckets.summaries(who)
    return render(request, "buckets.html", buckets=buckets, form={}, problem=None)


@router.post("/buckets")
async def create_bucket(request: Request, gateway: TheGateway, who: Caller, form: Form) -> Response:
    name, code = form.get("name", "").strip(), form.get("code", "").strip()
    buckets = await gateway.buckets.summaries(who)
    try:
        # `create` would give an existing bucket this code, which the form does not say.
        if any(bucket.name == name for bucket in buckets):
            raise Conflict(f"there is a bucket {name!r} already")
        await gateway.buckets.create(who, name, code or None)
    except StoreError as error:
        values = {"buckets": buckets, "form": form, "problem": str(error)}
        return render(request, "buckets.html", error.status, **values)
    return redirect(links.bucket(name))


@router.get("/buckets/{bucket}")
async def show_bucket(
    request: Request,
    gateway: TheGateway,
    who: Caller,
    bucket: str,
    prefix: str = "",
    after: str = "",
) -> Response:
    page = await gateway.objects.page(
        who, bucket, prefix=prefix, delimiter="/", after=after, limit=_ROWS
    )
    summaries = {each.name: each for each in await gateway.buckets.summaries(who)}
    values = {"bucket": bucket, "summary": summaries.get(bucket), "page": page}
    return render(request, "bucket.html", prefix=prefix, after=after, **values)


@router.post("/buckets/{bucket}/remove")
async def delete_bucket(gateway: TheGateway, who: Caller, bucket: str) -> Response:
    await gateway.buckets.delete(who, bucket)
    return redirect(links.page("buckets"))
