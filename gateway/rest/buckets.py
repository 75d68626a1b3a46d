"""/v1/buckets."""

from datetime import datetime
from http import HTTPStatus

from fastapi import APIRouter, Response
from pydantic import BaseModel

from gateway.dependencies import TheGateway
from gateway.rest.dependencies import Caller
from gateway.web.times import as_date

router = APIRouter(tags=["buckets"])


class BucketInfo(BaseModel):
    name: str
    created: datetime
    code: str | None
    objects: int
    bytes: int


class BucketList(BaseModel):
    buckets: list[BucketInfo]


@router.get("/buckets")
async def list_buckets(gateway: TheGateway, who: Caller) -> BucketList:
    summaries = await gateway.buckets.summaries(who)
    rows = [vars(bucket) | {"created": as_date(bucket.created)} for bucket in summaries]
    return BucketList(buckets=[BucketInfo.model_validate(row) for row in rows])


@router.put(
    "/buckets/{bucket}",
    status_code=HTTPStatus.CREATED,
    response_class=Response,
    responses={200: {"description": "It was there already"}},
)
async def put_bucket(
    gateway: TheGateway, who: Caller, bucket: str, code: str | None = None
) -> Response:
    """Creates a bucket. `code` becomes the default for its new objects."""
    created = await gateway.buckets.create(who, bucket, code)
    return Response(status_code=HTTPStatus.CREATED if created else HTTPStatus.OK)


@router.delete("/buckets/{bucket}", status_code=HTTPStatus.NO_CONTENT)
async def delete_bucket(gateway: TheGateway, who: Caller, bucket: str) -> None:
    """Deletes an empty bucket."""
    await gateway.buckets.delete(who, bucket)
