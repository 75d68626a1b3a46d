"""Why a request fails. Each front words these in its own way; `status` is the HTTP one."""

from typing import ClassVar


class StoreError(Exception):
    status: ClassVar[int] = 500


class UnknownFormat(StoreError):
    """Stored by a later release."""


class InvalidInput(StoreError):
    status = 400


class InvalidBucketName(InvalidInput):
    pass


class InvalidKey(InvalidInput):
    pass


class MalformedRange(InvalidInput):
    pass


class IncompleteBody(InvalidInput):
    pass


class BodyTimeout(InvalidInput):
    pass


class BadDigest(InvalidInput):
    pass


class InvalidPart(InvalidInput):
    pass


class Unauthenticated(StoreError):
    status = 401


class Forbidden(StoreError):
    status = 403


class NotFound(StoreError):
    status = 404


class NoSuchBucket(NotFound):
    def __init__(self, bucket: str) -> None:
        super().__init__(f"there is no bucket {bucket!r}")


class NoSuchKey(NotFound):
    def __init__(self, bucket: str, key: str) -> None:
        super().__init__(f"there is no object {key!r} in bucket {bucket!r}")


class NoSuchUpload(NotFound):
    def __init__(self) -> None:
        super().__init__("there is no such upload; it may have been completed, aborted or expired")


class Conflict(StoreError):
    status = 409


class BucketNotEmpty(Conflict):
    pass


class PreconditionFailed(StoreError):
    status = 412


class TooLarge(StoreError):
    status = 413


class MetadataTooLarge(TooLarge):
    pass


class RangeNotSatisfiable(StoreError):
    status = 416

    def __init__(self, size: int) -> None:
        super().__init__(f"the range selects none of the object's {size} bytes")
        self.size = size


class Unavailable(StoreError):
    status = 503


class Busy(Unavailable):
    pass


class CatalogUnavailable(Unavailable):
    pass


class CatalogUpgraded(CatalogUnavailable):
    def __init__(self) -> None:
        super().__init__("a newer lrcstore has migrated the catalog; upgrade this gateway")


class NoSpace(StoreError):
    status = 507
