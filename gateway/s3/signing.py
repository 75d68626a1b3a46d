"""The arithmetic of AWS signatures: version 4, its chain over chunks, and version 2."""

import base64
import hashlib
import hmac
import re
from collections.abc import Iterator
from functools import lru_cache
from urllib.parse import quote, unquote_to_bytes

from gateway.access import same_secret
from gateway.s3.errors import S3Error
from gateway.s3.request import AMAZON_PREFIX, Request

ALGORITHM = "AWS4-HMAC-SHA256"
UNSIGNED_PAYLOAD = "UNSIGNED-PAYLOAD"

_EMPTY_SHA256 = hashlib.sha256().hexdigest()
_BLANKS = re.compile(r"[ \t]+")
# Version 2 signs only these parameters. Others of its list select operations that we lack.
_V2_SIGNED = re.compile(
    r"acl|cors|delete|lifecycle|location|partNumber|policy|response-.*|tagging"
    r"|uploadId|uploads|versionId|versioning|versions"
)


class Mismatch(S3Error):
    def __init__(self, what: str) -> None:
        super().__init__(
            "SignatureDoesNotMatch",
            f"the signature of {what} is wrong; check the secret key, "
            "and that nothing on the way changes the request",
        )


class SignatureChain:
    """A request's version 4 signature, then those of its chunks, each covering the one before."""

    def __init__(self, secret_key: str, timestamp: str, scope: str) -> None:
        self._key = _signing_key(secret_key, scope)
        self._context = f"{timestamp}\n{scope}"
        self._previous = ""

    def check_request(
        self, request: Request, signed_headers: list[str], payload_hash: str, given: str
    ) -> None:
        rest = (
            _canonical_headers(request, signed_headers),
            ";".join(signed_headers),
            payload_hash,
        )
        for target in _v4_targets(request):
            canonical = "\n".join((request.method, *target, *rest)).encode("latin-1")
            if self._accepts(given, ALGORITHM, hashlib.sha256(canonical).hexdigest()):
                return
        raise Mismatch("the request")

    def check_chunk(self, data_sha256: str, given: str) -> None:
        signed = f"{self._previous}\n{_EMPTY_SHA256}\n{data_sha256}"
        if not self._accepts(given, f"{ALGORITHM}-PAYLOAD", signed):
            raise Mismatch("a chunk")

    def check_trailers(self, trailers: dict[str, str], given: str) -> None:
        lines = "".join(f"{name}:{value}\n" for name, value in sorted(trailers.items()))
        signed = f"{self._previous}\n{hashlib.sha256(lines.encode('latin-1')).hexdigest()}"
        if not self._accepts(given, f"{ALGORITHM}-TRAILER", signed):
            raise Mismatch("the trailer")

    def _accepts(self, given: str, kind: str, signed: str) -> bool:
        message = f"{kind}\n{self._context}\n{signed}".encode()
        if not same_secret(hmac.new(self._key, message, "sha256").hexdigest(), given):
            return False
        self._previous = given
        return True


def check_v2(request: Request, secret_key: str, expires: str, given: str) -> None:
    headers = request.headers
    lines = [request.method, headers.get("content-md5", ""), headers.get("content-type", "")]
    lines.append(expires)
    lines += [f"{n}:{headers[n]}" for n in sorted(headers) if n.startswith(AMAZON_PREFIX)]
    signed = sorted(pair for pair in request.parameters.items() if _V2_SIGNED.fullmatch(pair[0]))
    query = "&".join(f"{name}={value}" if value else name for name, value in signed)
    for path in _v2_resources(request):
        message = "\n".join((*lines, path)).encode("latin-1") + (query and f"?{query}").encode()
        digest = hmac.new(secret_key.encode(), message, "sha1").digest()
        if same_secret(base64.b64encode(digest).decode(), given):
            return
    raise Mismatch("the URL")


@lru_cache(maxsize=1024)
def _signing_key(secret_key: str, scope: str) -> bytes:
    key = f"AWS4{secret_key}".encode()
    for step in scope.split("/"):
        key = hmac.new(key, step.encode(), "sha256").digest()
    return key


def _v4_targets(request: Request) -> Iterator[tuple[str, str]]:
    """The path and the query, first as they were sent and then in Amazon's spelling.

    Clients sign either, and both mean the same. Most send Amazon's, so the first is enough.
    """
    sent = [pair.partition("=")[::2] for pair in request.raw_query.split("&") if pair]
    yield request.raw_path, _canonical_query(sent)
    pairs = [(quote(name, safe=""), quote(value, safe="")) for name, value in request.query.items()]
    yield _respelled(request.raw_path), _canonical_query(pairs)


def _v2_resources(request: Request) -> tuple[str, str]:
    if request.bucket and not request.key:
        return f"/{quote(request.bucket)}/", f"/{quote(request.bucket)}"
    path = ("" if request.host_bucket is None else f"/{request.host_bucket}") + request.raw_path
    return path, _respelled(path)


def _respelled(raw_path: str) -> str:
    return quote(unquote_to_bytes(raw_path.encode("latin-1")))


def _canonical_query(pairs: list[tuple[str, str]]) -> str:
    return "&".join(["=".join(pair) for pair in sorted(pairs) if pair[0] != "X-Amz-Signature"])


def _canonical_headers(request: Request, names: list[str]) -> str:
    return "".join(f"{name}:{_BLANKS.sub(' ', request.headers.get(name, ''))}\n" for name in names)
