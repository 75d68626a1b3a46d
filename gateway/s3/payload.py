"""A request's body, freed of its framing and checked against all that was promised of it."""

import hashlib
import re
from collections.abc import AsyncIterator, Iterable
from functools import partial
from xml.etree.ElementTree import Element

from gateway.data.source import Source, SourceReader
from gateway.errors import InvalidInput
from gateway.runtime import compute
from gateway.s3 import checksums, chunked, documents
from gateway.s3.auth import PAYLOAD_HASH
from gateway.s3.call import Call
from gateway.s3.errors import S3Error, Unsupported, shown
from gateway.s3.request import Request, parse_number
from gateway.s3.signing import UNSIGNED_PAYLOAD
from gateway.web import upload
from storage.shard import Bytes

FRAMED_ENCODING = "aws-chunked"

_SIGNED_CHUNKS = (
    "STREAMING-AWS4-HMAC-SHA256-PAYLOAD",
    "STREAMING-AWS4-HMAC-SHA256-PAYLOAD-TRAILER",
)
_CHUNKS = (*_SIGNED_CHUNKS, "STREAMING-UNSIGNED-PAYLOAD-TRAILER")
_SHA256 = re.compile(r"[0-9a-fA-F]{64}")
_DECODED_LENGTH = "x-amz-decoded-content-length"
_CRC32_OF_NOTHING = {"crc32": "AAAAAA=="}
_MAX_DOCUMENT_BYTES = 8 * 2**20
_DOCUMENT_STEP_BYTES = 64 * 1024


def promised_algorithm(request: Request) -> str | None:
    """Of the one checksum that comes with the body, in a header or a trailer."""
    headers = request.headers
    given = checksums.in_headers(headers)
    # The JavaScript SDK presigns before there is a body, and puts the CRC32 of nothing in the URL.
    if given == _CRC32_OF_NOTHING and not checksums.in_headers(request.sent_headers):
        given = {}
    algorithms = list(given)
    if trailer := headers.get("x-amz-trailer"):
        if trailer.lower() not in checksums.ALGORITHM_OF_HEADER:
            raise S3Error("InvalidRequest", f"the trailer {shown(trailer)} is not a checksum")
        algorithms.append(checksums.ALGORITHM_OF_HEADER[trailer.lower()])
    if len(algorithms) > 1:
        raise S3Error("InvalidRequest", "a request carries one x-amz-checksum at most")
    announced = checksums.algorithm_named(request.sent_headers.get("x-amz-sdk-checksum-algorithm"))
    if announced and not algorithms:
        raise S3Error("InvalidRequest", f"{announced.upper()} is announced but not given")
    return algorithms[0] if algorithms else None


def object_source(call: Call, promised: str | None, kept: str) -> Source:
    """The body of an object or a part. Its checksums are the `promised` and the `kept` one."""
    headers = call.request.headers
    if "content-length" not in headers and "transfer-encoding" not in headers:
        raise S3Error("MissingContentLength", "an upload needs a Content-Length")
    if "content-range" in headers:
        raise Unsupported("writing a range of an object")
    return _source(call, promised, {kept})


async def read_document(call: Call, root_name: str, *, checksummed: bool = True) -> Element:
    """Without `checksummed`, a checksum header is about something other than this body."""
    call.who.check_write(call.request.bucket)
    promised = promised_algorithm(call.request) if checksummed else None
    reader = SourceReader(_source(call, promised, set()), call.gateway.settings.body_timeout)
    body, buffer = bytearray(), memoryview(bytearray(_DOCUMENT_STEP_BYTES))
    while data := await reader.fill(buffer):
        body += data
        if len(body) > _MAX_DOCUMENT_BYTES:
            raise S3Error("MaxMessageLengthExceeded", "an XML body has 8 MiB at most")
        await reader.hash(data)
    reader.etag()  # Checks Content-MD5.
    if not body:
        return Element(root_name)
    return await compute(len(body), partial(documents.parse, bytes(body), root_name))


async def summed(
    chunks: AsyncIterator[Bytes], algorithms: Iterable[str], results: dict[str, str]
) -> AsyncIterator[Bytes]:
    """Passes `chunks` on, and then fills `results`."""
    hashers = {name: checksums.HASHERS[name]() for name in algorithms}
    async for chunk in chunks:
        for hasher in hashers.values():
            await compute(len(chunk), partial(hasher.update, chunk))
        yield chunk
    results |= {name: checksums.encode(hasher.digest()) for name, hasher in hashers.items()}


def _source(call: Call, promised: str | None, kept: set[str]) -> Source:
    headers = call.request.headers
    trailers: dict[str, str] = {}
    results: dict[str, str] = {}
    data, size = _unframed(call, trailers)

    async def checked() -> AsyncIterator[Bytes]:
        async for chunk in summed(data, kept | {promised} if promised else kept, results):
            yield chunk
        if list(trailers) != headers.get("x-amz-trailer", "").lower().split():
            raise S3Error("MalformedTrailerError", "the trailers are not those in x-amz-trailer")
        if promised:
            given = (trailers or headers)[checksums.HEADER_PREFIX + promised]
            checksums.verify(promised, given, results[promised])

    try:
        md5 = upload.promised_md5(headers.get("content-md5"))
    except InvalidInput as error:
        raise S3Error("InvalidDigest", str(error)) from error
    return Source(checked(), size, md5, results)


def _unframed(call: Call, trailers: dict[str, str]) -> tuple[AsyncIterator[Bytes], int | None]:
    """The data, and its size if that was announced."""
    headers = call.request.headers
    form = headers.get(PAYLOAD_HASH, UNSIGNED_PAYLOAD)
    wire = upload.body_chunks(call.request.receive)
    if _SHA256.fullmatch(form):
        wire = _matching_sha256(wire, form.lower())
    elif form != UNSIGNED_PAYLOAD and form not in _CHUNKS:
        raise S3Error("InvalidArgument", f"{PAYLOAD_HASH} cannot be {shown(form)}")
    if form in _SIGNED_CHUNKS and call.chain is None:
        raise S3Error("InvalidRequest", "signed chunks need a version 4 signature")

    # Content-Encoding alone proves nothing: tools copy it from objects that other stores kept.
    framed = form in _CHUNKS or _DECODED_LENGTH in headers or "x-amz-trailer" in headers
    length = _DECODED_LENGTH if framed else "content-length"
    size = parse_number(length, headers[length]) if length in headers else None
    if not framed:
        return wire, size
    return chunked.decode(wire, call.chain if form in _SIGNED_CHUNKS else None, trailers), size


async def _matching_sha256(pieces: AsyncIterator[bytes], signed: str) -> AsyncIterator[bytes]:
    sha256 = hashlib.sha256()
    async for piece in pieces:
        await compute(len(piece), partial(sha256.update, piece))
        yield piece
    if sha256.hexdigest() != signed:
        raise S3Error(
            "XAmzContentSHA256Mismatch", f"the body does not match {PAYLOAD_HASH}; nothing changed"
        )
