"""What an operation is given."""

from typing import NamedTuple

from gateway.access import Principal
from gateway.catalog.objects import StoredObject
from gateway.catalog.uploads import Upload
from gateway.core import Gateway
from gateway.s3.errors import S3Error, shown
from gateway.s3.request import Request
from gateway.s3.signing import SignatureChain

ONLY_VERSION = "null"
"""S3's version id for an object in a bucket without versioning."""


class Call(NamedTuple):
    gateway: Gateway
    request: Request
    who: Principal
    chain: SignatureChain | None

    async def stat(self) -> StoredObject:
        """The object that the request names."""
        return await self.gateway.objects.stat(self.who, self.request.bucket, self.request.key)

    async def upload(self) -> Upload:
        """The multipart upload that the request names."""
        request = self.request
        upload_id = request.parameters["uploadId"]
        return await self.gateway.multipart.get(self.who, request.bucket, request.key, upload_id)


def check_version(version_id: str | None) -> None:
    if version_id not in (None, ONLY_VERSION):
        raise S3Error(
            "NotImplemented",
            f"lrcstore keeps no versions, so the only version id is {ONLY_VERSION!r}, "
            f"not {shown(version_id or '')}",
        )
