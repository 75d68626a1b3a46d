"""What an operation is given."""

from collections.abc import Callable
from contextlib import suppress
from typing import NamedTuple

from gateway.access import Principal
from gateway.catalog.objects import StoredObject
from gateway.catalog.uploads import Upload
from gateway.core import Gateway
from gateway.manifest import Manifest
from gateway.objects.service import ChangedMeanwhile
from gateway.s3.errors import Unsupported, shown
from gateway.s3.request import Request
from gateway.s3.signing import SignatureChain

ONLY_VERSION = "null"
"""S3's version id for an object in a bucket without versioning."""

_AMEND_RETRIES = 8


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

    async def amend(self, change: Callable[[StoredObject], Manifest]) -> StoredObject:
        """Changes the object's manifest, starting over if another write comes first."""

        async def attempt() -> StoredObject:
            found = await self.stat()
            return await self.gateway.objects.amend(self.who, found, lambda _: change(found))

        for _ in range(_AMEND_RETRIES):
            with suppress(ChangedMeanwhile):
                return await attempt()
        return await attempt()


def check_version(version_id: str | None) -> None:
    if version_id is not None and version_id != ONLY_VERSION:
        raise Unsupported(f"versioning, so there is no version {shown(version_id)}")
