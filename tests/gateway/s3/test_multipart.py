"""Multipart uploads."""

import base64
import hashlib

import pytest

from tests.support.cluster import MIB, seeded_bytes
from tests.support.s3 import crc32_of, read, refused

PARTS = [seeded_bytes(5 * MIB), b"!"]
WHOLE = b"".join(PARTS)


def begin(s3, at, **options):
    return at | {"UploadId": s3.create_multipart_upload(**at, **options)["UploadId"]}


def put_part(s3, upload, number, data, algorithm="CRC32"):
    """The part as the completing request lists it."""
    reply = s3.upload_part(**upload, PartNumber=number, Body=data, ChecksumAlgorithm=algorithm)
    field = f"Checksum{algorithm}"
    return {"PartNumber": number, "ETag": reply["ETag"], field: reply[field]}


def complete(s3, upload, parts, **options):
    return s3.complete_multipart_upload(**upload, MultipartUpload={"Parts": parts}, **options)


def test_parts_of_five_mib_and_one_byte(cluster, s3, bucket, at):
    upload = begin(s3, at, ContentType="a/b", Metadata={"a": "1"}, Tagging="t=1")
    put_part(s3, upload, 7, b"to be replaced")
    put_part(s3, upload, 9, b"to be left out")
    parts = [put_part(s3, upload, number, data) for number, data in zip((2, 7), PARTS, strict=True)]
    files = set(cluster.shard_files())
    completed = complete(s3, upload, parts)
    stripes = cluster.layout(bucket, "key")["stripes"]
    assert {cluster.shard_file(shard) for one in stripes for shard in one["shards"]} <= files

    digests = b"".join(hashlib.md5(data).digest() for data in PARTS)
    etag = f'"{hashlib.md5(digests).hexdigest()}-2"'
    reply = s3.get_object(**at)
    assert reply["Body"].read() == WHOLE
    assert "ChecksumCRC64NVME" in reply
    assert (reply["ContentType"], reply["Metadata"], reply["TagCount"]) == ("a/b", {"a": "1"}, 1)
    bare = s3.get_object_attributes(**at, ObjectAttributes=["ETag"])["ETag"]
    assert {
        completed["ETag"],
        complete(s3, upload, parts)["ETag"],
        reply["ETag"],
        s3.head_object(**at)["ETag"],
        s3.head_object(**at, PartNumber=2)["ETag"],
        s3.list_objects(Bucket=bucket)["Contents"][0]["ETag"],
        s3.list_objects_v2(Bucket=bucket)["Contents"][0]["ETag"],
        s3.list_object_versions(Bucket=bucket)["Versions"][0]["ETag"],
        f'"{bare}"',
        cluster.call("HEAD", f"/v1/objects/{bucket}/key").headers["etag"],
    } == {etag}

    last = s3.get_object(**at, PartNumber=2)
    assert (last["Body"].read(), last["PartsCount"]) == (b"!", 2)
    assert last["ContentRange"] == f"bytes {5 * MIB}-{5 * MIB}/{5 * MIB + 1}"
    assert read(s3, at, Range="bytes=-3") == WHOLE[-3:]
    with refused("NoSuchUpload", 404):
        complete(s3, upload, parts[:1])


def test_a_composite_checksum(s3, at):
    upload = begin(s3, at, ChecksumAlgorithm="SHA256")
    parts = [put_part(s3, upload, n, data, "SHA256") for n, data in enumerate(PARTS, 1)]
    digests = b"".join(hashlib.sha256(data).digest() for data in PARTS)
    checksum = base64.b64encode(hashlib.sha256(digests).digest()).decode()
    for reply in (complete(s3, upload, parts), s3.head_object(**at, ChecksumMode="ENABLED")):
        assert (reply["ChecksumSHA256"], reply["ChecksumType"]) == (f"{checksum}-2", "COMPOSITE")
    assert s3.get_object(**at, PartNumber=2)["ChecksumSHA256"] == parts[1]["ChecksumSHA256"]

    asked = ["Checksum", "ObjectParts", "ObjectSize"]
    reply = s3.get_object_attributes(**at, ObjectAttributes=asked, PartNumberMarker=1)
    assert (reply["Checksum"]["ChecksumSHA256"], reply["ObjectSize"]) == (checksum, len(WHOLE))
    assert reply["ObjectParts"]["TotalPartsCount"] == 2
    second = {"PartNumber": 2, "Size": 1, "ChecksumSHA256": parts[1]["ChecksumSHA256"]}
    assert reply["ObjectParts"]["Parts"] == [second]
    assert "ETag" not in reply


def test_a_full_object_checksum_over_copied_parts(s3, bucket, at):
    source = {"Bucket": bucket, "Key": "a+b c"}
    s3.put_object(**source, Body=b"<" + PARTS[0] + b">")
    upload = begin(s3, at, ChecksumAlgorithm="CRC32", ChecksumType="FULL_OBJECT")
    copying = upload | {"PartNumber": 1, "CopySource": source}
    for beyond in (f"bytes=1-{5 * MIB + 2}", "bytes=1-", "bytes=2-1"):
        with refused("InvalidArgument", 400):
            s3.upload_part_copy(**copying, CopySourceRange=beyond)
    copied = s3.upload_part_copy(**copying, CopySourceRange=f"bytes=1-{5 * MIB}")["CopyPartResult"]
    assert copied["ChecksumCRC32"] == crc32_of(PARTS[0])
    parts = [{"PartNumber": 1, "ETag": copied["ETag"]}, put_part(s3, upload, 2, PARTS[1])]

    for wrong in ({"ChecksumCRC32": crc32_of(b"other")}, {"ChecksumType": "COMPOSITE"}):
        with refused("BadDigest", 400):
            complete(s3, upload, parts, **wrong)
    reply = complete(s3, upload, parts, ChecksumCRC32=crc32_of(WHOLE), MpuObjectSize=len(WHOLE))
    assert (reply["ChecksumCRC32"], reply["ChecksumType"]) == (crc32_of(WHOLE), "FULL_OBJECT")
    assert read(s3, at) == WHOLE


@pytest.mark.parametrize(
    "options",
    [
        {"ChecksumAlgorithm": "SHA256", "ChecksumType": "FULL_OBJECT"},
        {"ChecksumAlgorithm": "CRC64NVME", "ChecksumType": "COMPOSITE"},
        {"ChecksumType": "COMPOSITE"},
    ],
)
def test_impossible_checksum_types(s3, at, options):
    with refused("InvalidRequest", 400):
        begin(s3, at, **options)


def test_a_refused_completion_leaves_the_upload_open(s3, at):
    s3.put_object(**at, Body=b"old")
    upload = begin(s3, at)
    one, two = put_part(s3, upload, 1, b"one"), put_part(s3, upload, 2, b"two")
    for parts, options, code, status in [
        ([], {}, "MalformedXML", 400),
        ([one, two], {}, "EntityTooSmall", 400),
        ([two, one], {}, "InvalidPartOrder", 400),
        ([one, one], {}, "InvalidPartOrder", 400),
        ([one | {"PartNumber": 3}], {}, "InvalidPart", 400),
        ([one | {"ETag": two["ETag"]}], {}, "InvalidPart", 400),
        ([one | {"ChecksumCRC32": two["ChecksumCRC32"]}], {}, "InvalidPart", 400),
        ([one], {"MpuObjectSize": 4}, "InvalidRequest", 400),
        ([one], {"IfNoneMatch": "*"}, "PreconditionFailed", 412),
    ]:
        with refused(code, status):
            complete(s3, upload, parts, **options)
    assert read(s3, at) == b"old"
    complete(s3, upload, [two])
    assert read(s3, at) == b"two"


def test_an_upload_of_nothing(s3, at):
    upload = begin(s3, at)
    complete(s3, upload, [put_part(s3, upload, 1, b"")])
    assert read(s3, at) == read(s3, at, PartNumber=1) == b""


def test_listing_and_aborting(s3, bucket, at):
    upload, other = begin(s3, at, ChecksumAlgorithm="CRC32"), begin(s3, at)
    parts = [put_part(s3, upload, number, b"x") for number in (1, 5, 10_000)]
    for number in (0, 10_001):
        with refused("InvalidArgument", 400):
            put_part(s3, upload, number, b"x")
    pages = s3.get_paginator("list_parts").paginate(**upload, PaginationConfig={"PageSize": 2})
    listed = [[{name: part[name] for name in parts[0]} for part in page["Parts"]] for page in pages]
    assert listed == [parts[:2], parts[2:]]

    def open_uploads():
        paginator = s3.get_paginator("list_multipart_uploads")
        pages = paginator.paginate(Bucket=bucket, PaginationConfig={"PageSize": 1})
        return {entry["UploadId"] for page in pages for entry in page["Uploads"]}

    assert open_uploads() == {upload["UploadId"], other["UploadId"]}
    s3.abort_multipart_upload(**upload)
    assert open_uploads() == {other["UploadId"]}
    for late in (
        lambda: put_part(s3, upload, 1, b"x"),
        lambda: complete(s3, upload, parts[:1]),
        lambda: s3.abort_multipart_upload(**upload),
        lambda: s3.list_parts(**at, UploadId="nonsense"),
    ):
        with refused("NoSuchUpload", 404):
            late()
