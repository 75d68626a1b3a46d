"""ListObjects, ListObjectsV2, ListObjectVersions and ListMultipartUploads."""

import base64
from collections.abc import AsyncIterator
from urllib.parse import quote

from starlette.responses import Response

from gateway import limits
from gateway.catalog.listing import Entry, Page
from gateway.catalog.uploads import Upload
from gateway.s3 import documents
from gateway.s3.call import ONLY_VERSION, Call, check_version
from gateway.s3.errors import S3Error
from gateway.s3.operations import multipart


class _Listing:
    """The parameters and the fields that all four listings share."""

    def __init__(self, call: Call, limit_parameter: str = "max-keys") -> None:
        parameters = call.request.parameters
        self._call = call
        self.prefix = parameters.get("prefix", "")
        self.delimiter = parameters.get("delimiter", "")
        self.limit = min(call.request.number(limit_parameter, limits.MAX_PAGE), limits.MAX_PAGE)
        self._encoding = parameters.get("encoding-type")
        if self._encoding not in (None, "url"):
            raise S3Error("InvalidArgument", "the only encoding-type is url")

    def encode(self, text: str | None) -> str | None:
        return quote(text) if text and self._encoding else text

    def fields(self, folders: list[str], truncated: bool) -> dict[str, object]:
        return {
            "Prefix": self.encode(self.prefix),
            "Delimiter": self.encode(self.delimiter or None),
            "EncodingType": self._encoding,
            "IsTruncated": truncated,
            "CommonPrefixes": [{"Prefix": self.encode(folder)} for folder in folders],
        }

    async def objects(self, after: str) -> tuple[Page, dict[str, object]]:
        call = self._call
        page = await call.gateway.objects.page(
            call.who,
            call.request.bucket,
            prefix=self.prefix,
            delimiter=self.delimiter,
            after=after,
            limit=self.limit,
        )
        fields = self.fields(page.prefixes, page.next_after is not None)
        return page, {"Name": call.request.bucket, "MaxKeys": self.limit, **fields}

    def entry(self, entry: Entry, *, owner: bool = True) -> dict[str, object]:
        return {
            "Key": self.encode(entry.key),
            "LastModified": documents.date(entry.modified),
            "ETag": documents.quoted(entry.etag),
            "Size": entry.size,
            "Owner": documents.OWNER if owner else None,
            "StorageClass": documents.STORAGE_CLASS,
        }


async def list_objects(call: Call) -> Response:
    listing, marker = _Listing(call), call.request.parameters.get("marker", "")
    page, fields = await listing.objects(marker)
    fields |= {
        "Marker": listing.encode(marker),
        "NextMarker": listing.encode(page.next_after),
        "Contents": [listing.entry(entry) for entry in page.objects],
    }
    return documents.reply("ListBucketResult", fields)


async def list_objects_v2(call: Call) -> Response:
    listing, parameters = _Listing(call), call.request.parameters
    if parameters["list-type"] != "2":
        raise S3Error("InvalidArgument", "the only list-type is 2")
    token, start_after = parameters.get("continuation-token"), parameters.get("start-after")
    page, fields = await listing.objects(_from_token(token) if token else start_after or "")
    owner = parameters.get("fetch-owner", "").lower() == "true"
    fields |= {
        "KeyCount": len(page.objects) + len(page.prefixes),
        "StartAfter": listing.encode(start_after),
        "ContinuationToken": token,
        "NextContinuationToken": page.next_after and _as_token(page.next_after),
        "Contents": [listing.entry(entry, owner=owner) for entry in page.objects],
    }
    return documents.reply("ListBucketResult", fields)


async def list_object_versions(call: Call) -> Response:
    listing, parameters = _Listing(call), call.request.parameters
    marker, version = parameters.get("key-marker", ""), parameters.get("version-id-marker", "")
    check_version(version or None)
    page, fields = await listing.objects(marker)
    only_version = {"VersionId": ONLY_VERSION, "IsLatest": True}
    fields |= {
        "KeyMarker": listing.encode(marker),
        "VersionIdMarker": version,
        "NextKeyMarker": listing.encode(page.next_after),
        "NextVersionIdMarker": page.next_after and ONLY_VERSION,
        "Version": [listing.entry(entry) | only_version for entry in page.objects],
    }
    return documents.reply("ListVersionsResult", fields)


async def list_multipart_uploads(call: Call) -> Response:
    listing, parameters = _Listing(call, "max-uploads"), call.request.parameters
    after = parameters.get("key-marker", ""), parameters.get("upload-id-marker", "")
    found: list[Upload | str] = []
    truncated = False
    async for item in _uploads_and_folders(call, listing, after):
        if len(found) == listing.limit:
            truncated = bool(found)
            break
        found.append(item)
    fields = {
        "Bucket": call.request.bucket,
        "KeyMarker": listing.encode(after[0]),
        "UploadIdMarker": documents.echo(after[1]),
        "MaxUploads": listing.limit,
        **listing.fields([item for item in found if isinstance(item, str)], truncated),
        "Upload": [_upload_entry(listing, item) for item in found if isinstance(item, Upload)],
    }
    if truncated:
        last = found[-1]
        key, upload_id = (last, "") if isinstance(last, str) else (last.key, last.id)
        fields |= {"NextKeyMarker": listing.encode(key), "NextUploadIdMarker": upload_id}
    return documents.reply("ListMultipartUploadsResult", fields)


async def _uploads_and_folders(
    call: Call, listing: _Listing, after: tuple[str, str]
) -> AsyncIterator[Upload | str]:
    prefix, delimiter, last_folder = listing.prefix, listing.delimiter, after[0]
    while uploads := await call.gateway.multipart.page(
        call.who, call.request.bucket, prefix, after, limits.MAX_PAGE
    ):
        for upload in uploads:
            cut = upload.key.find(delimiter, len(prefix)) if delimiter else -1
            if cut < 0:
                yield upload
            elif (folder := upload.key[: cut + len(delimiter)]) > last_folder:
                yield (last_folder := folder)
        after = uploads[-1].key, uploads[-1].id


def _upload_entry(listing: _Listing, upload: Upload) -> documents.Fields:
    return {
        "Key": listing.encode(upload.key),
        "UploadId": upload.id,
        "Initiated": documents.date(upload.created),
        **multipart.describe(upload),
    }


def _as_token(after: str) -> str:
    return base64.urlsafe_b64encode(after.encode()).decode()


def _from_token(token: str) -> str:
    try:
        return base64.b64decode(token, b"-_", validate=True).decode()
    except ValueError as error:
        raise S3Error("InvalidArgument", "no listing gave this continuation token") from error
