"""ListBuckets, CreateBucket, HeadBucket, DeleteBucket and GetBucketLocation."""

from http import HTTPStatus

from starlette.responses import Response

from gateway.s3 import documents, payload
from gateway.s3.call import Call
from gateway.s3.errors import S3Error

# Amazon's first region keeps two old habits that clients expect of anything by its name.
_FIRST_REGION = "us-east-1"
_MAX_BUCKETS_A_PAGE = 10_000


async def list_buckets(call: Call) -> Response:
    parameters, region = call.request.parameters, call.gateway.settings.region
    limit = call.request.number("max-buckets", _MAX_BUCKETS_A_PAGE)
    if not 1 <= limit <= _MAX_BUCKETS_A_PAGE:
        raise S3Error("InvalidArgument", f"max-buckets is 1 to {_MAX_BUCKETS_A_PAGE}")
    prefix, after = parameters.get("prefix", ""), parameters.get("continuation-token", "")
    found = sorted(
        (bucket.name, bucket.created)
        for bucket in await call.gateway.buckets.summaries(call.who)
        if bucket.name.startswith(prefix)
        and bucket.name > after
        and parameters.get("bucket-region", region) == region
    )
    entries = [
        {"Name": name, "CreationDate": documents.date(created), "BucketRegion": region}
        for name, created in found[:limit]
    ]
    fields = {
        "Owner": documents.OWNER,
        "Buckets": {"Bucket": entries},
        "Prefix": documents.echo(prefix) or None,
        "ContinuationToken": entries[-1]["Name"] if len(found) > limit else None,
    }
    return documents.reply("ListAllMyBucketsResult", fields)


async def create_bucket(call: Call) -> Response:
    name = call.request.bucket
    configuration = await payload.read_document(call, "CreateBucketConfiguration")
    # Clients name whatever region their profile has. There is one place to put a bucket.
    documents.texts(configuration, optional=("LocationConstraint",))
    created = await call.gateway.buckets.create(call.who, name)
    if not created and call.gateway.settings.region != _FIRST_REGION:
        raise S3Error("BucketAlreadyOwnedByYou", f"the bucket {name!r} exists already")
    return Response(headers={"location": f"/{name}"})


async def head_bucket(call: Call) -> Response:
    await call.gateway.buckets.get(call.who, call.request.bucket)
    return Response(headers={"x-amz-bucket-region": call.gateway.settings.region})


async def delete_bucket(call: Call) -> Response:
    await call.gateway.buckets.delete(call.who, call.request.bucket)
    return Response(status_code=HTTPStatus.NO_CONTENT)


async def get_bucket_location(call: Call) -> Response:
    await call.gateway.buckets.get(call.who, call.request.bucket)
    region = call.gateway.settings.region
    return documents.reply("LocationConstraint", "" if region == _FIRST_REGION else region)
