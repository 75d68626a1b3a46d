"""Who sent a request: reads its credentials, and checks their time and their signature."""

import re
from contextlib import suppress
from datetime import UTC, datetime
from typing import NamedTuple

from gateway.access import KeyRing, Principal
from gateway.objects.conditions import parse_date
from gateway.s3 import signing
from gateway.s3.errors import S3Error, Unsupported, shown
from gateway.s3.request import AMAZON_PREFIX, Request, parse_number
from gateway.s3.signing import ALGORITHM, UNSIGNED_PAYLOAD, SignatureChain

PAYLOAD_HASH = "x-amz-content-sha256"
MAX_SKEW_SECONDS = 15 * 60
MAX_PRESIGNED_SECONDS = 7 * 86_400

_TIMESTAMP = re.compile(r"[0-9]{8}T[0-9]{6}Z")
_CREDENTIAL = re.compile(r"(.+)/([0-9]{8}/[^/]{0,64}/s3/aws4_request)")
_SIGNED_HEADERS = re.compile(r"[!-~]+")
_BAD_HEADER, _BAD_QUERY = "AuthorizationHeaderMalformed", "AuthorizationQueryParametersError"


class Caller(NamedTuple):
    who: Principal
    chain: SignatureChain | None
    """None for version 2, which cannot sign chunks."""


class _Claim(NamedTuple):
    """What a version 4 request says of itself, in its header or in its query."""

    credential: str
    timestamp: str
    signed_headers: str
    payload_hash: str
    signature: str
    code_if_malformed: str


async def authenticate(request: Request, keys: KeyRing, now: float) -> Caller:
    in_header = "authorization" in request.headers
    v4_url, v2_url = "X-Amz-Algorithm" in request.query, "AWSAccessKeyId" in request.query
    if in_header + v4_url + v2_url > 1:
        raise S3Error("InvalidArgument", "a request is signed in its header or its URL, and once")
    if in_header:
        return await _check_v4(request, keys, _header_claim(request, now))
    if v4_url:
        return await _check_v4(request, keys, _query_claim(request, now))
    if v2_url:
        return await _check_v2(request, keys, now)
    raise S3Error("AccessDenied", "S3 requests must be signed; the dashboard is at /ui/")


def _header_claim(request: Request, now: float) -> _Claim:
    headers = request.headers
    scheme, _, rest = headers["authorization"].partition(" ")
    if scheme != ALGORITHM:
        raise S3Error("InvalidRequest", f"the Authorization header must use {ALGORITHM}")
    fields = dict(field.strip().partition("=")[::2] for field in rest.split(","))
    if fields.keys() != {"Credential", "SignedHeaders", "Signature"}:
        raise S3Error(_BAD_HEADER, "Authorization needs Credential, SignedHeaders and Signature")
    if PAYLOAD_HASH not in headers:
        raise S3Error("InvalidRequest", f"the header {PAYLOAD_HASH} is missing")

    date = headers.get("x-amz-date") or headers.get("date", "")
    signed_at = _parse_timestamp(date) or parse_date(date)
    if signed_at is None:
        raise S3Error("AccessDenied", "a signed request needs a valid x-amz-date or Date header")
    if abs(signed_at - now) > MAX_SKEW_SECONDS:
        raise S3Error(
            "RequestTimeTooSkewed",
            f"the request's time is over 15 minutes from the gateway's, {_timestamp(now)}",
        )
    return _Claim(
        fields["Credential"],
        _timestamp(signed_at),
        fields["SignedHeaders"],
        headers[PAYLOAD_HASH],
        fields["Signature"],
        _BAD_HEADER,
    )


def _query_claim(request: Request, now: float) -> _Claim:
    query = request.query
    if query["X-Amz-Algorithm"] != ALGORITHM:
        raise Unsupported(f"the signing algorithm {shown(query['X-Amz-Algorithm'])}")
    try:
        credential, timestamp = query["X-Amz-Credential"], query["X-Amz-Date"]
        signed_headers, signature = query["X-Amz-SignedHeaders"], query["X-Amz-Signature"]
        lifetime = int(query["X-Amz-Expires"])
    except KeyError as error:
        raise S3Error(_BAD_QUERY, f"the presigned URL lacks {error.args[0]}") from error
    except ValueError as error:
        raise S3Error(_BAD_QUERY, "X-Amz-Expires takes a number of seconds") from error
    if not 0 <= lifetime <= MAX_PRESIGNED_SECONDS:
        raise S3Error(_BAD_QUERY, f"X-Amz-Expires is 0 to {MAX_PRESIGNED_SECONDS} seconds")
    signed_at = _parse_timestamp(timestamp)
    if signed_at is None:
        raise S3Error(_BAD_QUERY, "X-Amz-Date has the form 20240131T235959Z")
    if signed_at - now > MAX_SKEW_SECONDS:
        raise S3Error("AccessDenied", "the presigned URL is not valid yet")
    _check_expiry(signed_at + lifetime, now)

    covered = PAYLOAD_HASH in signed_headers or PAYLOAD_HASH not in request.sent_headers
    payload_hash = request.headers.get(PAYLOAD_HASH) if covered else None
    return _Claim(
        credential,
        timestamp,
        signed_headers,
        payload_hash or UNSIGNED_PAYLOAD,
        signature,
        _BAD_QUERY,
    )


async def _check_v4(request: Request, keys: KeyRing, claim: _Claim) -> Caller:
    """Any region is accepted: a client need not know what this store calls its one."""
    credential = _CREDENTIAL.fullmatch(claim.credential)
    if credential is None or not credential[2].startswith(claim.timestamp[:8]):
        raise S3Error(
            claim.code_if_malformed,
            "the credential must be KEY/DATE/REGION/s3/aws4_request, with the request's date",
        )
    if not _SIGNED_HEADERS.fullmatch(claim.signed_headers):
        raise S3Error(claim.code_if_malformed, "the signed headers are not a list of header names")
    signed_headers = claim.signed_headers.split(";")
    _refuse_unsigned_headers(request, signed_headers)
    who = await _find(keys, credential[1])
    chain = SignatureChain(who.secret_key, claim.timestamp, credential[2])
    chain.check_request(request, signed_headers, claim.payload_hash, claim.signature)
    return Caller(who, chain)


async def _check_v2(request: Request, keys: KeyRing, now: float) -> Caller:
    query = request.query
    if "Expires" not in query or "Signature" not in query:
        raise S3Error("AccessDenied", "the URL needs AWSAccessKeyId, Expires and Signature")
    _check_expiry(parse_number("Expires", query["Expires"]), now)
    who = await _find(keys, query["AWSAccessKeyId"])
    signing.check_v2(request, who.secret_key, query["Expires"], query["Signature"])
    return Caller(who, None)


def _refuse_unsigned_headers(request: Request, signed: list[str]) -> None:
    """Or else whoever holds a URL for one upload could add x-amz-copy-source and read any key."""
    for name in ("host", *(n for n in request.sent_headers if n.startswith(AMAZON_PREFIX))):
        if name not in signed and name != PAYLOAD_HASH:
            raise S3Error("AccessDenied", f"the header {shown(name)} must be signed")


async def _find(keys: KeyRing, access_key: str) -> Principal:
    who = await keys.find(access_key)
    if who is None:
        raise S3Error("InvalidAccessKeyId", f"there is no access key {shown(access_key)}")
    return who


def _check_expiry(expires_at: float, now: float) -> None:
    if now > expires_at:
        raise S3Error("AccessDenied", "the presigned URL has expired")


def _parse_timestamp(text: str) -> float | None:
    if _TIMESTAMP.fullmatch(text):
        with suppress(ValueError):
            return datetime.fromisoformat(text).timestamp()
    return None


def _timestamp(seconds: float) -> str:
    return f"{datetime.fromtimestamp(seconds, UTC):%Y%m%dT%H%M%SZ}"
