"""Writing, reading, copying, tagging and deleting single objects."""

import base64
import hashlib
from concurrent.futures import ThreadPoolExecutor
from datetime import UTC, datetime, timedelta
from email.message import EmailMessage
from urllib.parse import quote, unquote

import pytest

from tests.support.cluster import KIB, seeded_bytes
from tests.support.s3 import crc32_of, fetch, read, refused, send

AWKWARD_KEYS = [
    "file%231.txt",
    "a+b c!.txt",
    "한글.txt",
    "/lead//ing/",
    "dots/../and/./more",
    "what?versionId=1&x=#y",
    "<&>\"' \r\n\t",
    "bell\x07\x00",
    "é" * 512,
]
CONTENT = {
    "ContentType": "text/plain; charset=koi8-r",
    "CacheControl": "max-age=60",
    "ContentDisposition": "inline",
    "ContentEncoding": "br",
    "ContentLanguage": "ru",
    "Metadata": {"colour": "deep  blue", "empty": ""},
}


def content_of(reply):
    return {name: reply.get(name) for name in CONTENT}


def tags_of(s3, at):
    return {tag["Key"]: tag["Value"] for tag in s3.get_object_tagging(**at)["TagSet"]}


def test_each_front_reads_what_the_other_wrote(cluster, s3, bucket, at):
    data = seeded_bytes(1000 * KIB)
    s3.put_object(**at, Body=data)
    assert cluster.get(bucket, "key") == data
    etag = cluster.put(bucket, "key", data[::-1])["etag"]
    assert (read(s3, at), s3.head_object(**at)["ETag"]) == (data[::-1], f'"{etag}"')


@pytest.mark.parametrize("key", AWKWARD_KEYS, ids=lambda key: ascii(key[:14]))
def test_keys_are_decoded_once_and_kept_exactly(cluster, s3, bucket, key):
    at = {"Bucket": bucket, "Key": key}
    s3.put_object(**at, Body=b"data")
    assert read(s3, at) == cluster.get(bucket, key) == b"data"
    for listing in (s3.list_objects, s3.list_objects_v2):
        assert [entry["Key"] for entry in listing(Bucket=bucket)["Contents"]] == [key]
    s3.copy_object(Bucket=bucket, Key="copy", CopySource=at)
    assert cluster.get(bucket, "copy") == b"data"
    assert s3.list_parts(**at, UploadId=s3.create_multipart_upload(**at)["UploadId"])["UploadId"]
    s3.delete_object(**at)
    with refused("NoSuchKey", 404):
        s3.get_object(**at)


def test_what_is_missing_or_cannot_be_named(cluster, s3, bucket, at):
    with refused("NoSuchBucket", 404):
        s3.get_object(Bucket="absent", Key="key")
    with refused("404", 404):
        s3.head_object(**at)
    with refused("KeyTooLongError", 400):
        s3.put_object(Bucket=bucket, Key="k" * 1025)
    with refused("MetadataTooLarge", 400):
        s3.put_object(**at, Metadata={"big": "x" * 17_000})
    assert send(cluster, "PUT", f"/{bucket}/%FF").error == ("InvalidURI", 400)
    assert s3.delete_object(**at)["ResponseMetadata"]["HTTPStatusCode"] == 204


def test_metadata_and_its_overrides(s3, at):
    expires = datetime(2040, 1, 2, tzinfo=UTC)
    s3.put_object(**at, Body=b"x", Expires=expires, **CONTENT)
    assert content_of(s3.head_object(**at)) == content_of(s3.get_object(**at)) == CONTENT
    assert s3.head_object(**at)["ExpiresString"] == "Mon, 02 Jan 2040 00:00:00 GMT"
    other = {name: "other" for name in CONTENT if name != "Metadata"}
    reply = s3.get_object(**at, **{f"Response{name}": value for name, value in other.items()})
    assert content_of(reply) == CONTENT | other


@pytest.mark.parametrize("name", ["中文.txt", 'a"b.txt', "plain name.txt"])
def test_any_name_downloads_as_an_attachment(cluster, s3, bucket, name):
    at = {"Bucket": bucket, "Key": name}
    s3.put_object(**at, Body=b"x")
    asked = at | {"ResponseContentDisposition": f'attachment; filename="{name}"'}
    header = fetch(cluster, "GET", s3.generate_presigned_url("get_object", asked)).headers[
        "content-disposition"
    ]
    assert header == s3.get_object(**asked)["ContentDisposition"]
    assert header.isascii()
    plain, _, extended = header.partition("; filename*=UTF-8''")
    message = EmailMessage()
    message["content-disposition"] = plain
    assert not message["content-disposition"].defects
    assert (unquote(extended) or message.get_filename()) == name


def test_an_override_cannot_add_a_header(s3, at):
    s3.put_object(**at)
    with refused("InvalidArgument", 400):
        s3.get_object(**at, ResponseContentType="a\r\nset-cookie: b")


def test_ranges(s3, at):
    s3.put_object(**at, Body=b"0123456789")
    for header, data, extent in [
        ("bytes=2-4", b"234", "bytes 2-4/10"),
        ("bytes=7-", b"789", "bytes 7-9/10"),
        ("bytes=-2", b"89", "bytes 8-9/10"),
        ("bytes=8-99", b"89", "bytes 8-9/10"),
        ("bytes=0-1,4-5", b"0123456789", None),
    ]:
        reply = s3.get_object(**at, Range=header)
        assert (reply["Body"].read(), reply.get("ContentRange")) == (data, extent)
    with refused("InvalidRange", 416):
        s3.get_object(**at, Range="bytes=10-")
    assert read(s3, at, PartNumber=1) == b"0123456789"
    with refused("InvalidPartNumber", 416):
        s3.get_object(**at, PartNumber=2)
    with refused("InvalidRequest", 400):
        s3.get_object(**at, PartNumber=1, Range="bytes=0-1")


def test_conditional_reads(s3, bucket, at):
    etag = s3.put_object(**at, Body=b"x")["ETag"]
    modified = s3.list_objects_v2(Bucket=bucket)["Contents"][0]["LastModified"]
    assert modified == s3.head_object(**at)["LastModified"]
    before = modified - timedelta(seconds=1)
    for holds in ({"IfMatch": etag, "IfUnmodifiedSince": before}, {"IfModifiedSince": before}):
        assert read(s3, at, **holds) == b"x"
    for unchanged in ({"IfNoneMatch": etag}, {"IfModifiedSince": modified}):
        with refused("304", 304):
            s3.get_object(**at, **unchanged)
    for changed in ({"IfMatch": '"other"'}, {"IfUnmodifiedSince": before}):
        with refused("PreconditionFailed", 412):
            s3.get_object(**at, **changed)


def test_conditional_writes(s3, at):
    with refused("NoSuchKey", 404):
        s3.put_object(**at, IfMatch='"any"')
    first = s3.put_object(**at, Body=b"1", IfNoneMatch="*")["ETag"]
    second = s3.put_object(**at, Body=b"2", IfMatch=first)["ETag"]
    for stale in (
        lambda: s3.put_object(**at, IfNoneMatch="*"),
        lambda: s3.put_object(**at, IfMatch=first),
        lambda: s3.delete_object(**at, IfMatch=first),
    ):
        with refused("PreconditionFailed", 412):
            stale()
    assert read(s3, at) == b"2"
    s3.delete_object(**at, IfMatch=second)
    with refused("NoSuchKey", 404):
        s3.get_object(**at)


def test_one_of_several_racing_creators_wins(cluster, bucket):
    def create(number):
        body = str(number).encode()
        return send(cluster, "PUT", f"/{bucket}/lock", body, {"if-none-match": "*"}).status

    with ThreadPoolExecutor(6) as pool:
        statuses = list(pool.map(create, range(6)))
    assert sorted(statuses) == [200, 412, 412, 412, 412, 412]
    assert cluster.get(bucket, "lock") == str(statuses.index(200)).encode()


@pytest.mark.parametrize("size", [0, 1000 * KIB])
def test_a_copy_keeps_or_replaces_what_is_said_of_it(s3, bucket, at, size):
    data, to = seeded_bytes(size), {"Bucket": bucket, "Key": "copy"}
    etag = s3.put_object(**at, Body=data, Tagging="a=1", **CONTENT)["ETag"]
    result = s3.copy_object(**to, CopySource=at, ContentType="a/b")["CopyObjectResult"]
    assert (result["ETag"], result["ChecksumCRC32"]) == (etag, crc32_of(data))
    assert (content_of(s3.head_object(**to)), tags_of(s3, to)) == (CONTENT, {"a": "1"})

    replace = {"MetadataDirective": "REPLACE", "TaggingDirective": "REPLACE"}
    s3.copy_object(**to, CopySource=at, **replace, Tagging="b=2", ChecksumAlgorithm="SHA1")
    s3.delete_object(**at)
    reply = s3.get_object(**to)
    assert (reply["Body"].read(), reply["Metadata"], tags_of(s3, to)) == (data, {}, {"b": "2"})
    assert base64.b64decode(reply["ChecksumSHA1"]) == hashlib.sha1(data).digest()


def test_a_copy_onto_itself_moves_no_data(cluster, s3, bucket, at):
    s3.put_object(**at, Body=b"data", Tagging="a=1")
    stripes = cluster.layout(bucket, "key")["stripes"]
    with refused("InvalidRequest", 400):
        s3.copy_object(**at, CopySource=at)
    s3.copy_object(**at, CopySource=at, MetadataDirective="REPLACE", **CONTENT)
    assert (content_of(s3.head_object(**at)), tags_of(s3, at)) == (CONTENT, {"a": "1"})
    assert (read(s3, at), cluster.layout(bucket, "key")["stripes"]) == (b"data", stripes)


def test_copies_that_are_refused(s3, bucket, at):
    etag, to = s3.put_object(**at)["ETag"], {"Bucket": bucket, "Key": "copy"}
    for arguments, code, status in [
        ({"CopySourceIfMatch": '"other"'}, "PreconditionFailed", 412),
        ({"CopySourceIfNoneMatch": etag}, "PreconditionFailed", 412),
        ({"IfMatch": etag}, "NoSuchKey", 404),
        ({"MetadataDirective": "MERGE"}, "InvalidArgument", 400),
        ({"CopySource": bucket}, "InvalidArgument", 400),
        ({"CopySource": f"{bucket}/absent"}, "NoSuchKey", 404),
        ({"CopySource": at | {"VersionId": "7"}}, "NotImplemented", 501),
    ]:
        with refused(code, status):
            s3.copy_object(**to | {"CopySource": at} | arguments)
    assert s3.list_objects_v2(Bucket=bucket)["KeyCount"] == 1


def test_tagging(s3, at):
    s3.put_object(**at, Body=b"data", Tagging=f"{quote('ключ')}=a%26b+c&bare")
    before = s3.get_object(**at)
    assert (tags_of(s3, at), before["TagCount"]) == ({"ключ": "a&b c", "bare": ""}, 2)
    s3.put_object_tagging(**at, Tagging={"TagSet": [{"Key": "<k>", "Value": " v "}]})
    assert tags_of(s3, at) == {"<k>": " v "}
    for keys in (["a", "a"], list("abcdefghijk"), ["k" * 129]):
        with refused("InvalidTag", 400):
            s3.put_object_tagging(**at, Tagging={"TagSet": [{"Key": k, "Value": ""} for k in keys]})
    with refused("InvalidTag", 400):
        s3.put_object(**at, Tagging="a=%01")
    s3.delete_object_tagging(**at)
    after = s3.get_object(**at)
    assert (tags_of(s3, at), after["Body"].read()) == ({}, b"data")
    assert (after["ETag"], after["LastModified"]) == (before["ETag"], before["LastModified"])


def test_racing_taggers_all_succeed(s3, at):
    def tag(value):
        s3.put_object_tagging(**at, Tagging={"TagSet": [{"Key": "by", "Value": value}]})

    s3.put_object(**at, Body=b"data")
    with ThreadPoolExecutor(4) as pool:
        list(pool.map(tag, "abcd"))
    assert tags_of(s3, at)["by"] in "abcd"
    assert read(s3, at) == b"data"


def test_batch_delete(cluster, s3, bucket):
    for key in ("a", " b\r\n", "b", "kept"):
        cluster.put(bucket, key, b"")
    entries = [{"Key": "a", "VersionId": "null"}, {"Key": " b\r\n"}, {"Key": "absent"}]
    refusals = [{"Key": "kept", "ETag": '"other"'}, {"Key": "kept", "VersionId": "7"}]
    reply = s3.delete_objects(Bucket=bucket, Delete={"Objects": entries + refusals})
    assert reply["Deleted"] == entries
    assert [error["Code"] for error in reply["Errors"]] == ["PreconditionFailed", "NotImplemented"]
    quiet = {"Objects": [{"Key": "b"}], "Quiet": True}
    assert "Deleted" not in s3.delete_objects(Bucket=bucket, Delete=quiet)
    assert [entry["Key"] for entry in s3.list_objects(Bucket=bucket)["Contents"]] == ["kept"]
    with refused("NoSuchBucket", 404):
        s3.delete_objects(Bucket="absent", Delete=quiet)


def test_a_full_batch(cluster, s3, bucket):
    entries = [{"Key": f"{number:04}"} for number in range(1000)]
    for entry in entries[::333]:
        cluster.put(bucket, entry["Key"], b"")
    assert s3.delete_objects(Bucket=bucket, Delete={"Objects": entries})["Deleted"] == entries
    assert s3.list_objects_v2(Bucket=bucket)["KeyCount"] == 0


def test_batch_delete_with_crc32_and_no_content_md5(cluster, bucket):
    cluster.put(bucket, "key", b"")
    target, body = f"/{bucket}?delete=", b"<Delete><Object><Key>key</Key></Object></Delete>"
    assert send(cluster, "POST", target, body).error == ("InvalidRequest", 400)
    for wrong in ({"x-amz-checksum-crc32": crc32_of(b"x")}, {"content-md5": "A" * 22 + "=="}):
        assert send(cluster, "POST", target, body, wrong).error == ("BadDigest", 400)
    assert send(cluster, "HEAD", f"/{bucket}/key").status == 200
    reply = send(cluster, "POST", target, body, {"x-amz-checksum-crc32": crc32_of(body)})
    assert b"<Deleted><Key>key</Key></Deleted>" in reply.body
    assert send(cluster, "HEAD", f"/{bucket}/key").status == 404


@pytest.mark.parametrize(
    "body",
    [
        b"",
        b"<Delete><Object><Key>key</Key></Object>",
        b"<Remove><Object><Key>key</Key></Object></Remove>",
        b"<Delete><Object></Object></Delete>",
        b"<Delete><Object><Key>key<b/>s</Key></Object></Delete>",
        b"<Delete>" + b"<Object><Key>key</Key></Object>" * 1001 + b"</Delete>",
        b'<!DOCTYPE d [<!ENTITY k "key">]><Delete><Object><Key>&k;</Key></Object></Delete>',
        b'<?xml version="1.0" encoding="unheard-of"?><Delete/>',
    ],
    ids=range(8),
)
def test_a_malformed_batch_deletes_nothing(cluster, bucket, body):
    cluster.put(bucket, "key", b"data")
    reply = send(
        cluster, "POST", f"/{bucket}?delete=", body, {"x-amz-checksum-crc32": crc32_of(body)}
    )
    assert reply.error == ("MalformedXML", 400)
    assert cluster.get(bucket, "key") == b"data"
