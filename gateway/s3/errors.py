"""S3's error codes, and which of them stands for each of the store's own errors."""

from gateway import errors

_CODES_BY_STATUS = {
    400: (
        "AuthorizationHeaderMalformed",
        "AuthorizationQueryParametersError",
        "BadDigest",
        "EntityTooLarge",
        "EntityTooSmall",
        "IncompleteBody",
        "InvalidArgument",
        "InvalidBucketName",
        "InvalidDigest",
        "InvalidPart",
        "InvalidPartOrder",
        "InvalidRequest",
        "InvalidTag",
        "InvalidURI",
        "KeyTooLongError",
        "MalformedTrailerError",
        "MalformedXML",
        "MaxMessageLengthExceeded",
        "MetadataTooLarge",
        "RequestTimeout",
        "XAmzContentSHA256Mismatch",
    ),
    403: ("AccessDenied", "InvalidAccessKeyId", "RequestTimeTooSkewed", "SignatureDoesNotMatch"),
    404: ("NoSuchBucket", "NoSuchKey", "NoSuchUpload"),
    409: ("BucketAlreadyOwnedByYou", "BucketNotEmpty", "OperationAborted"),
    411: ("MissingContentLength",),
    412: ("PreconditionFailed",),
    416: ("InvalidPartNumber", "InvalidRange"),
    500: ("InternalError",),
    501: ("NotImplemented",),
    503: ("ServiceUnavailable", "SlowDown"),
    507: ("InsufficientStorage",),
}
STATUS_OF = {code: status for status, codes in _CODES_BY_STATUS.items() for code in codes}

_CODE_OF: dict[type, str] = {
    errors.StoreError: "InternalError",
    errors.InvalidInput: "InvalidArgument",
    errors.InvalidBucketName: "InvalidBucketName",
    errors.InvalidKey: "KeyTooLongError",  # This front refuses the other bad keys itself.
    errors.IncompleteBody: "IncompleteBody",
    errors.BodyTimeout: "RequestTimeout",
    errors.BadDigest: "BadDigest",
    errors.InvalidPart: "InvalidPart",
    errors.Forbidden: "AccessDenied",
    errors.NoSuchBucket: "NoSuchBucket",
    errors.NoSuchKey: "NoSuchKey",
    errors.NoSuchUpload: "NoSuchUpload",
    errors.Conflict: "OperationAborted",
    errors.BucketNotEmpty: "BucketNotEmpty",
    errors.PreconditionFailed: "PreconditionFailed",
    errors.TooLarge: "EntityTooLarge",
    errors.MetadataTooLarge: "MetadataTooLarge",
    errors.RangeNotSatisfiable: "InvalidRange",
    errors.Unavailable: "ServiceUnavailable",
    errors.Busy: "SlowDown",
    errors.NoSpace: "InsufficientStorage",
}


class S3Error(errors.StoreError):
    """A refusal that only S3 has a word for."""

    def __init__(self, code: str, message: str) -> None:
        super().__init__(message)
        self.code = code


class Unsupported(S3Error):
    def __init__(self, what: str) -> None:
        super().__init__("NotImplemented", f"lrcstore does not implement {what}")


def code_of(error: errors.StoreError) -> str:
    if isinstance(error, S3Error):
        return error.code
    return next(_CODE_OF[kind] for kind in type(error).__mro__ if kind in _CODE_OF)


def shown(text: str) -> str:
    """A client's text as a message may quote it."""
    return repr(text[:100])
