"""An HTTP request in S3's terms: a bucket, a key, parameters and headers, each decoded once."""

import re
from collections.abc import Iterable
from urllib.parse import unquote_to_bytes

from starlette.types import Receive, Scope

from gateway.s3.errors import S3Error, shown

AMAZON_PREFIX = "x-amz-"

_SIGNING_PARAMETERS = frozenset(
    {"X-Amz-Algorithm", "X-Amz-Credential", "X-Amz-Date", "X-Amz-Expires", "X-Amz-SignedHeaders"}
    | {"X-Amz-Signature", "AWSAccessKeyId", "Expires", "Signature"}
)
_OPERATION_HINT = "x-id"
_HEADERS_IN_QUERY = (AMAZON_PREFIX, "content-md5", "content-type")
_HEADER_NAME = re.compile(r"[a-z0-9!#$%&'*+.^_`|~-]+")
_CONTROL = re.compile(r"[\x00-\x08\x0a-\x1f\x7f]")
_NUMBER = re.compile(r"[0-9]{1,19}")


class Request:
    def __init__(self, scope: Scope, receive: Receive, domain: str | None) -> None:
        self.receive = receive
        self.method: str = scope["method"]
        self.scheme: str = scope["scheme"]
        self.raw_path: str = scope["raw_path"].decode("latin-1")
        self.raw_query: str = scope["query_string"].decode("latin-1")
        self.host_bucket = bucket_in_host(scope, domain)
        self.bucket, self.key = self._target(scope["raw_path"])

        self.query = _parse_query(scope["query_string"])
        self.sent_headers = _join_headers(scope["headers"])
        self.headers = dict(self.sent_headers)
        """With those that a presigned URL carries in its query."""
        self.parameters: dict[str, str] = {}
        """The part of the query that speaks to the operation."""
        for name, value in self.query.items():
            if name not in _SIGNING_PARAMETERS and name != _OPERATION_HINT:
                self._sort_parameter(name, value)

    def number(self, name: str, default: int) -> int:
        """From the header of that name if it is one of Amazon's, or else from the query."""
        text = (self.headers if name.startswith(AMAZON_PREFIX) else self.parameters).get(name)
        return default if text is None else parse_number(name, text)

    def _target(self, raw_path: bytes) -> tuple[str, str]:
        path = percent_decode(raw_path).removeprefix("/")
        if self.host_bucket is not None:
            return self.host_bucket, path
        bucket, _, key = path.partition("/")
        return bucket, key

    def _sort_parameter(self, name: str, value: str) -> None:
        header = name.lower()
        if header.startswith(_HEADERS_IN_QUERY) and _HEADER_NAME.fullmatch(header):
            self.headers.setdefault(header, header_value(name, value))
        else:
            self.parameters[name] = value


def bucket_in_host(scope: Scope, domain: str | None) -> str | None:
    if domain is None:
        return None
    host: bytes = next((value for name, value in scope["headers"] if name == b"host"), b"")
    name, suffix = host.decode("latin-1").partition(":")[0].lower(), f".{domain.lower()}"
    return name.removesuffix(suffix) if name.endswith(suffix) else None


def percent_decode(raw: bytes) -> str:
    try:
        return (unquote_to_bytes(raw) if b"%" in raw else raw).decode()
    except UnicodeDecodeError as error:
        raise S3Error("InvalidURI", "keys and parameters must be valid UTF-8") from error


def header_value(name: str, text: str) -> str:
    """Text from a query as a header carries it: UTF-8, one character a byte."""
    if _CONTROL.search(text):
        raise S3Error("InvalidArgument", f"{shown(name)} must not hold control characters")
    return text.encode().strip().decode("latin-1")


def parse_number(name: str, text: str) -> int:
    if not _NUMBER.fullmatch(text):
        raise S3Error("InvalidArgument", f"{name} takes a whole number, not {shown(text)}")
    return int(text)


def _parse_query(raw: bytes) -> dict[str, str]:
    query: dict[str, str] = {}
    for pair in filter(None, raw.replace(b"+", b" ").split(b"&")):
        raw_name, _, raw_value = pair.partition(b"=")
        name = percent_decode(raw_name)
        if name in query:
            raise S3Error("InvalidArgument", f"the parameter {shown(name)} is given twice")
        query[name] = percent_decode(raw_value)
    return query


def _join_headers(pairs: Iterable[tuple[bytes, bytes]]) -> dict[str, str]:
    headers: dict[str, str] = {}
    for raw_name, raw_value in pairs:
        name, value = raw_name.decode("latin-1"), raw_value.strip().decode("latin-1")
        headers[name] = f"{headers[name]},{value}" if name in headers else value
    return headers
