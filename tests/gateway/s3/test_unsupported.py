"""What the store lacks is refused, and never taken for something that it has."""

import pytest

from tests.support.s3 import read, refused, send

NOT_IMPLEMENTED = ("NotImplemented", 501)
IMPLEMENTED = {
    *("ListBuckets", "CreateBucket", "HeadBucket", "DeleteBucket", "GetBucketLocation"),
    *("ListObjects", "ListObjectsV2", "ListObjectVersions", "ListMultipartUploads"),
    *("PutObject", "GetObject", "HeadObject", "CopyObject", "DeleteObject", "DeleteObjects"),
    *("GetObjectAttributes", "GetObjectTagging", "PutObjectTagging", "DeleteObjectTagging"),
    *("CreateMultipartUpload", "UploadPart", "UploadPartCopy", "ListParts"),
    *("CompleteMultipartUpload", "AbortMultipartUpload"),
}


def test_every_other_operation_in_amazons_model(cluster, s3, bucket, at):
    s3.put_object(**at, Body=b"data")
    empty, model = cluster.make_bucket(f"{bucket}-empty"), s3.meta.service_model
    # Amazon tells this one from ListBuckets by the host alone.
    others = set(model.operation_names) - IMPLEMENTED - {"ListDirectoryBuckets"}
    assert len(others) > 70
    for name in sorted(others):
        http = model.operation_model(name).http
        path, _, query = http["requestUri"].partition("?")
        path = path.replace("{Bucket}/{Key+}", f"{bucket}/key").replace("{Bucket}", empty)
        query = "&".join(pair if "=" in pair else f"{pair}=" for pair in query.split("&") if pair)
        assert send(cluster, http["method"], f"{path}?{query}").error == NOT_IMPLEMENTED, name
    assert read(s3, at) == b"data"
    s3.head_bucket(Bucket=empty)


@pytest.mark.parametrize(
    "option",
    [
        {"ACL": "public-read"},
        {"GrantRead": "id=someone"},
        {"StorageClass": "GLACIER"},
        {"ServerSideEncryption": "AES256"},
        {"SSECustomerAlgorithm": "AES256", "SSECustomerKey": "k" * 32},
        {"ObjectLockLegalHoldStatus": "ON"},
        {"ObjectLockMode": "COMPLIANCE"},
        {"WebsiteRedirectLocation": "/elsewhere"},
        {"ExpectedBucketOwner": "123456789012"},
    ],
    ids=lambda option: next(iter(option)),
)
def test_options_of_a_write(s3, bucket, at, option):
    for write in (s3.put_object, s3.create_multipart_upload):
        with refused(*NOT_IMPLEMENTED):
            write(**at, **option)
    assert s3.list_objects_v2(Bucket=bucket)["KeyCount"] == 0


def test_nothing_is_taken_for_a_plain_put_or_delete(cluster, s3, bucket, at):
    s3.put_object(**at, Body=b"data", ACL="private", StorageClass="STANDARD")
    for method, query, headers in [
        ("PUT", "?partNumber=1", {}),
        ("PUT", "?invented=", {}),
        ("PUT", "?x-amz-acl=public-read", {}),
        ("PUT", "", {"x-amz-write-offset-bytes": "4"}),
        ("PUT", "", {"content-range": "bytes 4-6/7"}),
        ("DELETE", "?versionId=7", {}),
        ("DELETE", "?uploads=", {}),
        ("DELETE", "?tagging=&uploadId=1", {}),
        ("DELETE", "", {"x-amz-if-match-size": "99"}),
        ("POST", "", {}),
        ("COPY", "", {}),
    ]:
        reply = send(cluster, method, f"/{bucket}/key{query}", b"new", headers)
        assert reply.error == NOT_IMPLEMENTED, (method, query, headers)
    with refused(*NOT_IMPLEMENTED):
        s3.delete_objects(Bucket=bucket, Delete={"Objects": [{"Key": "key", "Size": 99}]})
    assert read(s3, at) == b"data"


def test_options_of_a_bucket(s3):
    tags = {"Tags": [{"Key": "a", "Value": "b"}]}
    for option in ({"ObjectLockEnabledForBucket": True}, {"CreateBucketConfiguration": tags}):
        with refused(*NOT_IMPLEMENTED):
            s3.create_bucket(Bucket="never-made", **option)
    with refused("404", 404):
        s3.head_bucket(Bucket="never-made")
