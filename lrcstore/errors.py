"""What the client raises. Trouble with a local file stays an OSError."""

__all__ = [
    "AccessDenied",
    "ConfigurationError",
    "Conflict",
    "Error",
    "IncompleteDownload",
    "InvalidInput",
    "NoSpace",
    "NotFound",
    "PreconditionFailed",
    "RangeNotSatisfiable",
    "TooLarge",
    "Unavailable",
    "Unreachable",
]


class Error(Exception):
    """`status` and `request_id` are set when the gateway answered."""

    status: int | None = None
    request_id: str | None = None


class ConfigurationError(Error):
    """The address or the keys are missing or malformed, or the certificate is not trusted."""


class Unreachable(Error):
    """No answer came. A write that ends so may or may not have been stored."""


class IncompleteDownload(Error):
    """A download was cut and could not go on. The bytes before `offset` were right."""

    offset: int = 0


class InvalidInput(Error):
    """400, or input that could not be sent at all."""


class AccessDenied(Error):
    """401 for wrong keys, 403 for keys that may not do this."""


class NotFound(Error):
    """404."""


class Conflict(Error):
    """409."""


class PreconditionFailed(Error):
    """412."""


class TooLarge(Error):
    """413."""


class RangeNotSatisfiable(Error):
    """416."""


class Unavailable(Error):
    """503: too few nodes or shards, for now."""


class NoSpace(Error):
    """507."""
