"""Every form that a body can take, and every checksum that can come with it."""

import base64
import hashlib
import socket

import pytest

from tests.support.cluster import KIB, seeded_bytes, wait_for
from tests.support.s3 import (
    SIGNED_CHUNKS,
    SIGNED_TRAILER,
    UNSIGNED_TRAILER,
    Signed,
    connect,
    crc32_of,
    fetch,
    read_reply,
    refused,
    send,
    sha256,
)

HELLO, HELLO_CRC32, WRONG_CRC32 = b"hello world", "DUoRhQ==", "DUoRhg=="
CRC32 = "x-amz-checksum-crc32"
FORMS = [SIGNED_CHUNKS, SIGNED_TRAILER, UNSIGNED_TRAILER, "UNSIGNED-PAYLOAD"]
ALGORITHMS = "CRC32 CRC32C CRC64NVME SHA1 SHA256 SHA512 XXHASH64 XXHASH3 XXHASH128"


def framed(cluster, bucket, form, chunks, crc32, headers=None):
    """A request and its body. The checksum is a trailer wherever the form has one."""
    own = {"content-encoding": "aws-chunked"}
    own["x-amz-decoded-content-length"] = sum(map(len, chunks))
    trailing = form.endswith("TRAILER")
    own |= {"x-amz-trailer": CRC32} if trailing else {CRC32: crc32}
    request = Signed(cluster, "PUT", f"/{bucket}/key", form, own | (headers or {}))
    return request, request.frame(chunks, trailing and f"{CRC32}:{crc32}")


def stored(cluster, bucket):
    reply = send(cluster, "GET", f"/{bucket}/key")
    return None if reply.status == 404 else reply.body


@pytest.mark.parametrize("form", FORMS)
def test_framing_never_reaches_the_stored_bytes(cluster, s3, bucket, at, form):
    request, body = framed(cluster, bucket, form, [b"hello ", b"world"], WRONG_CRC32)
    assert request.send(body).error == ("BadDigest", 400)
    assert stored(cluster, bucket) is None

    request, body = framed(cluster, bucket, form, [b"hello ", b"world"], HELLO_CRC32)
    assert request.send(body).headers[CRC32] == HELLO_CRC32
    reply = s3.get_object(**at)
    assert (reply["Body"].read(), reply["ContentLength"]) == (HELLO, 11)
    assert reply["ChecksumCRC32"] == HELLO_CRC32
    assert "ContentEncoding" not in reply


@pytest.mark.parametrize("size", [0, 7 * 64 * KIB, 1000 * KIB])
def test_the_trailer_is_checked_wherever_the_last_stripe_ends(cluster, bucket, size):
    data = seeded_bytes(size)
    chunks = [data[start : start + 64 * KIB] for start in range(0, size, 64 * KIB)]
    request, body = framed(cluster, bucket, SIGNED_TRAILER, chunks, WRONG_CRC32)
    assert request.send(body).error == ("BadDigest", 400)
    assert stored(cluster, bucket) is None
    request, body = framed(cluster, bucket, SIGNED_TRAILER, chunks, crc32_of(data))
    assert request.send(body).status == 200
    assert stored(cluster, bucket) == data


def test_another_content_encoding_is_kept(cluster, s3, bucket, at):
    headers = {"content-encoding": "aws-chunked, gzip"}
    request, body = framed(cluster, bucket, UNSIGNED_TRAILER, [HELLO], HELLO_CRC32, headers)
    request.send(body)
    assert s3.head_object(**at)["ContentEncoding"] == "gzip"


@pytest.mark.parametrize(
    ("old", "new", "code"),
    [
        (b"b\r\nhello world", b"a\r\nhello worl", "BadDigest"),
        (b"b\r\nhello world", b"c\r\nhello world!", "IncompleteBody"),
        (b"b\r\n", b"400\r\n", "IncompleteBody"),
        (f"{CRC32}:{HELLO_CRC32}".encode(), b"", "MalformedTrailerError"),
        (b"crc32:", b"crc32c:", "MalformedTrailerError"),
        (b"crc32:", b"crc32 ", "MalformedTrailerError"),
        (b"==\r\n", b"==\r\n" + b"\r\n" * 5000, "MalformedTrailerError"),
        (HELLO_CRC32.encode(), b"nonsense!", "InvalidRequest"),
    ],
    ids=lambda value: str(value[:16]),
)
def test_a_broken_chunked_body_stores_nothing(cluster, bucket, old, new, code):
    request, body = framed(cluster, bucket, UNSIGNED_TRAILER, [HELLO], HELLO_CRC32)
    assert request.send(body.replace(old, new)).error == (code, 400)
    assert stored(cluster, bucket) is None


def test_a_chunk_that_was_changed_after_signing(cluster, bucket):
    request, body = framed(cluster, bucket, SIGNED_CHUNKS, [HELLO], HELLO_CRC32)
    assert request.send(body.replace(b"world", b"w0rld")).error == ("SignatureDoesNotMatch", 403)
    assert stored(cluster, bucket) is None


@pytest.mark.parametrize("form", FORMS)
def test_a_client_that_leaves_in_mid_chunk(cluster, bucket, form):
    def refusals():
        series = 'front="s3",method="PUT",status="400"'
        lines = cluster.call("GET", "/v1/metrics").text.splitlines()
        return [line for line in lines if series in line and "_count" in line]

    cluster.put(bucket, "key", b"old")
    before = refusals()
    request, body = framed(cluster, bucket, form, [b"x" * 1024], crc32_of(b"x" * 1024))
    with connect(cluster) as peer:
        peer.sendall(request.head(len(body)) + body[: body.index(b"xxx") + 10])
    # Well within the two minutes that a merely silent client is given.
    wait_for(lambda: refusals() != before, seconds=45)
    assert stored(cluster, bucket) == b"old"


def test_signed_and_unsigned_payloads(cluster, bucket):
    target = f"/{bucket}/key"
    reply = Signed(cluster, "PUT", target, sha256(HELLO)).send(b"hello w0rld")
    assert reply.error == ("XAmzContentSHA256Mismatch", 400)
    assert Signed(cluster, "PUT", target, "nonsense").send(HELLO).error == ("InvalidArgument", 400)
    assert stored(cluster, bucket) is None
    assert Signed(cluster, "PUT", target, "UNSIGNED-PAYLOAD").send(HELLO).status == 200
    assert stored(cluster, bucket) == HELLO


def test_a_body_of_unknown_length(cluster, s3, bucket, at):
    url = s3.generate_presigned_url("put_object", at)
    unsized = {"content-length": None}
    assert fetch(cluster, "PUT", url, b"", unsized).error == ("MissingContentLength", 411)
    body = b"6\r\nhello \r\n5\r\nworld\r\n0\r\n\r\n"
    assert (
        fetch(cluster, "PUT", url, body, unsized | {"transfer-encoding": "chunked"}).status == 200
    )
    assert stored(cluster, bucket) == HELLO


def test_a_refusal_comes_before_the_body_is_asked_for(cluster):
    request = Signed(cluster, "PUT", "/absent/key", "UNSIGNED-PAYLOAD", {"expect": "100-continue"})
    with connect(cluster) as peer:
        peer.sendall(request.head(2**30))
        assert peer.recv(12, socket.MSG_PEEK) == b"HTTP/1.1 404"
        assert read_reply(peer).error == ("NoSuchBucket", 404)


def test_content_md5(cluster, s3, bucket, at):
    md5 = base64.b64encode(hashlib.md5(HELLO).digest()).decode()
    with refused("BadDigest", 400):
        s3.put_object(**at, Body=b"other", ContentMD5=md5)
    with refused("InvalidDigest", 400):
        s3.put_object(**at, Body=HELLO, ContentMD5="short")
    assert stored(cluster, bucket) is None
    reply = s3.put_object(**at, Body=HELLO, ContentMD5=md5, ChecksumMD5=md5)
    assert reply["ChecksumMD5"] == md5
    assert reply["ETag"] == '"5eb63bbbe01eeed093cb22bb8f5acdc3"'


@pytest.mark.parametrize("algorithm", ALGORITHMS.split())
def test_checksums_are_verified_stored_and_returned(s3, at, algorithm):
    field, data = f"Checksum{algorithm}", seeded_bytes(3000)
    checksum = s3.put_object(**at, Body=data, ChecksumAlgorithm=algorithm)[field]
    with refused("BadDigest", 400):
        s3.put_object(**at, Body=data[1:], **{field: checksum})

    reply = s3.get_object(**at)
    assert (reply[field], reply["ChecksumType"]) == (checksum, "FULL_OBJECT")
    assert reply["Body"].read() == data
    assert field not in s3.head_object(**at)
    assert field not in s3.get_object(**at, Range="bytes=1-2")
    assert (
        s3.get_object_attributes(**at, ObjectAttributes=["Checksum"])["Checksum"][field] == checksum
    )


def test_an_upload_without_a_checksum_gets_a_crc64(cluster, s3, bucket, at):
    send(cluster, "PUT", f"/{bucket}/key", b"123456789")
    checksum = s3.head_object(**at, ChecksumMode="ENABLED")["ChecksumCRC64NVME"]
    assert base64.b64decode(checksum).hex() == "ae8b14860a799888"


def test_a_checksum_in_the_url_is_checked_unless_it_is_the_placeholder(cluster, bucket):
    target = f"/{bucket}/key?{CRC32}=%s%%3D%%3D&x-amz-sdk-checksum-algorithm=CRC32&x-id=PutObject"
    assert send(cluster, "PUT", target % WRONG_CRC32[:6], HELLO).error == ("BadDigest", 400)
    assert send(cluster, "PUT", f"/{bucket}/key", HELLO, {CRC32: "AAAAAA=="}).status == 400
    assert send(cluster, "PUT", target % "AAAAAA", HELLO).status == 200


@pytest.mark.parametrize(
    "headers",
    [
        {CRC32: HELLO_CRC32, "x-amz-checksum-crc32c": "yZRlqg=="},
        {"x-amz-sdk-checksum-algorithm": "CRC32"},
        {"x-amz-sdk-checksum-algorithm": "ADLER32", CRC32: HELLO_CRC32},
        {"x-amz-trailer": "x-amz-meta-late"},
    ],
)
def test_checksum_headers_that_make_no_sense(cluster, bucket, headers):
    assert send(cluster, "PUT", f"/{bucket}/key", HELLO, headers).error == ("InvalidRequest", 400)
