"""Signatures in headers and URLs, and what each kind of access key may do on each front."""

import re
from datetime import UTC, datetime, timedelta

import pytest

from gateway.credentials import KeyPair
from tests.support.cluster import wait_for
from tests.support.s3 import Signed, fetch, refused, s3_client, send, sha256

MISMATCH, DENIED = ("SignatureDoesNotMatch", 403), ("AccessDenied", 403)


@pytest.fixture(scope="module", params=["s3", "s3v4"], ids=["v2", "v4"])
def presign(request, _shared_cluster):
    return s3_client(_shared_cluster, signature_version=request.param).generate_presigned_url


def test_unknown_and_wrong_keys(cluster):
    with refused("InvalidAccessKeyId", 403):
        s3_client(cluster, KeyPair("NOBODY", "secret")).list_buckets()
    with refused(*MISMATCH):
        s3_client(cluster, KeyPair(cluster.keys.access_key, "wrong")).list_buckets()
    assert fetch(cluster, "GET", cluster.url + "/").error == DENIED


def test_any_region_is_accepted(cluster, bucket):
    reply = s3_client(cluster, region_name="eu-west-3").head_bucket(Bucket=bucket)
    assert reply["BucketRegion"] == "us-east-1"


@pytest.mark.parametrize(("minutes", "status"), [(-20, 403), (-10, 200), (10, 200), (20, 403)])
def test_clock_skew(cluster, minutes, status):
    at = datetime.now(UTC) + timedelta(minutes=minutes)
    reply = Signed(cluster, "GET", "/", sha256(b""), at=at).send()
    assert reply.status == status
    assert (b"RequestTimeTooSkewed" in reply.body) == (status == 403)


@pytest.mark.parametrize(
    ("header", "old", "new", "code"),
    [
        ("authorization", "AWS4-HMAC-SHA256", "AWS", "InvalidRequest"),
        ("authorization", ",Signature=.*", "", "AuthorizationHeaderMalformed"),
        ("authorization", "/s3/", "/ec2/", "AuthorizationHeaderMalformed"),
        ("authorization", "/20", "/19", "AuthorizationHeaderMalformed"),
        ("authorization", "=host;", "=", "AccessDenied"),
        ("authorization", "Signature=.", "Signature=é", "SignatureDoesNotMatch"),
        ("x-amz-date", "T..", "T99", "AccessDenied"),
        ("host", "127.0.0.1", "localhost", "SignatureDoesNotMatch"),
    ],
)
def test_a_damaged_header_signature(cluster, header, old, new, code):
    request = Signed(cluster, "GET", "/", sha256(b""))
    request.headers[header] = re.sub(old, new, request.headers[header])
    assert request.send().error[0] == code


def test_header_values_are_signed_as_bytes(cluster, bucket):
    # In UTF-8 these letters end in bytes that Latin-1 counts as white space.
    value = "à Å x à"
    assert send(cluster, "PUT", f"/{bucket}/k", b"", {"x-amz-meta-a": value}).status == 200
    returned = send(cluster, "HEAD", f"/{bucket}/k").headers["x-amz-meta-a"]
    assert returned.encode("latin-1").decode() == value


def test_a_url_may_be_spelled_otherwise_than_it_was_signed(cluster, bucket):
    cluster.put(bucket, "a!~", b"data")
    request = Signed(
        cluster, "GET", f"/{bucket}/a%21~?response-content-type=a%2Fb%20c", sha256(b"")
    )
    url = f"{cluster.url}/{bucket}/a!%7e?response-content-type=a/b+c"
    reply = fetch(cluster, "GET", url, headers=request.headers)
    assert (reply.body, reply.headers["content-type"]) == (b"data", "a/b c")
    assert fetch(cluster, "GET", url.replace("+", "%2B"), headers=request.headers).error == MISMATCH


def test_presigned_round_trip(cluster, presign, bucket):
    at = {"Bucket": bucket, "Key": "a+b c!/한글%23.txt"}
    assert fetch(cluster, "PUT", presign("put_object", at), b"hello").status == 200
    assert fetch(cluster, "GET", presign("get_object", at)).body == b"hello"
    assert fetch(cluster, "HEAD", presign("head_object", at)).headers["content-length"] == "5"
    assert (
        b"<KeyCount>1<"
        in fetch(cluster, "GET", presign("list_objects_v2", Params={"Bucket": bucket})).body
    )
    assert cluster.get(bucket, at["Key"]) == b"hello"
    assert fetch(cluster, "DELETE", presign("delete_object", at)).status == 204


def test_a_presigned_upload_keeps_its_signed_headers(cluster, s3, presign, at):
    url = presign("put_object", at | {"ContentType": "text/x-a", "Metadata": {"a": "b  c"}})
    headers = {"content-type": "text/x-a", "x-amz-meta-a": "b  c"}
    assert fetch(cluster, "PUT", url, b"", headers | {"content-type": "a/b"}).error == MISMATCH
    assert fetch(cluster, "PUT", url, b"", headers).status == 200
    head = s3.head_object(**at)
    assert (head["ContentType"], head["Metadata"]) == ("text/x-a", {"a": "b  c"})


def test_a_presigned_part(cluster, s3, presign, at):
    upload = at | {"UploadId": s3.create_multipart_upload(**at)["UploadId"]}
    reply = fetch(cluster, "PUT", presign("upload_part", upload | {"PartNumber": 3}), b"part")
    assert s3.list_parts(**upload)["Parts"][0]["ETag"] == reply.headers["etag"]


def test_a_presigned_url_does_one_thing(cluster, presign, at):
    cluster.put(at["Bucket"], "private", b"private")
    url, source = presign("put_object", at), f"{at['Bucket']}/private"
    assert fetch(cluster, "GET", url).error == MISMATCH
    assert fetch(cluster, "PUT", url.replace("/key?", "/private?")).error == MISMATCH
    assert fetch(cluster, "PUT", url + "&tagging").error == MISMATCH
    assert fetch(cluster, "PUT", f"{url}&x-amz-copy-source={source}").error == MISMATCH
    assert fetch(cluster, "PUT", url, headers={"x-amz-copy-source": source}).status == 403
    assert fetch(cluster, "GET", presign("get_object", at)).error == ("NoSuchKey", 404)


def test_a_presigned_url_expires(cluster, presign, at):
    url = presign("put_object", at, ExpiresIn=1)
    wait_for(lambda: fetch(cluster, "GET", url).error != MISMATCH)
    reply = fetch(cluster, "PUT", url)
    assert reply.error == DENIED
    assert b"expired" in reply.body
    extended = re.sub(r"Expires=(\d)", r"Expires=9\1", url)
    assert fetch(cluster, "PUT", extended).error == MISMATCH


@pytest.mark.parametrize(
    ("old", "new", "code"),
    [
        ("Expires=3600", "Expires=604801", "AuthorizationQueryParametersError"),
        ("Expires=3600", "Expires=soon", "AuthorizationQueryParametersError"),
        ("&X-Amz-SignedHeaders=host", "", "AuthorizationQueryParametersError"),
        ("Date=2", "Date=3", "AccessDenied"),
        ("AWS4-HMAC-SHA256", "AWS4-ECDSA-P256-SHA256", "NotImplemented"),
        ("Expires=3600", "Expires=3600&X-Amz-Expires=1", "InvalidArgument"),
    ],
)
def test_a_damaged_presigned_url(cluster, old, new, code):
    url = s3_client(cluster, signature_version="s3v4").generate_presigned_url("list_buckets")
    assert fetch(cluster, "GET", url.replace(old, new)).error[0] == code


def add_key(cluster, **limits):
    key = cluster.call("POST", "/v1/keys", json=limits).json()
    keys = KeyPair(key["access_key"], key["secret_key"])

    def rest_status(method, path):
        return cluster.http.request(
            method, f"/v1/{path}", auth=(keys.access_key, keys.secret_key)
        ).status_code

    return keys, s3_client(cluster, keys), rest_status


def reads(client, at, upload_id):
    in_bucket = {"Bucket": at["Bucket"]}
    return [
        lambda: client.get_object(**at)["Body"].read(),
        lambda: client.get_object_tagging(**at),
        lambda: client.get_object_attributes(**at, ObjectAttributes=["ETag"]),
        lambda: client.list_parts(**at, UploadId=upload_id),
        lambda: client.get_bucket_location(**in_bucket),
        lambda: client.list_objects(**in_bucket),
        lambda: client.list_objects_v2(**in_bucket),
        lambda: client.list_object_versions(**in_bucket),
        lambda: client.list_multipart_uploads(**in_bucket),
    ]


def writes(client, at, upload_id):
    upload, in_bucket = at | {"UploadId": upload_id}, {"Bucket": at["Bucket"]}
    parts = {"Parts": [{"PartNumber": 1, "ETag": "0"}]}
    return [
        lambda: client.put_object(**at, Body=b"new"),
        lambda: client.copy_object(**at, CopySource=at, MetadataDirective="REPLACE"),
        lambda: client.put_object_tagging(**at, Tagging={"TagSet": []}),
        lambda: client.delete_object_tagging(**at),
        lambda: client.delete_object(**at),
        lambda: client.delete_objects(**in_bucket, Delete={"Objects": [{"Key": at["Key"]}]}),
        lambda: client.create_multipart_upload(**at),
        lambda: client.upload_part(**upload, PartNumber=1, Body=b"new"),
        lambda: client.upload_part_copy(**upload, PartNumber=1, CopySource=at),
        lambda: client.complete_multipart_upload(**upload, MultipartUpload=parts),
        lambda: client.abort_multipart_upload(**upload),
        lambda: client.create_bucket(**in_bucket),
        lambda: client.delete_bucket(**in_bucket),
    ]


def test_a_read_only_key(cluster, s3, bucket, at):
    cluster.put(bucket, "key", b"old")
    upload_id = s3.create_multipart_upload(**at)["UploadId"]
    _, client, rest_status = add_key(cluster, read_only=True)
    for read in reads(client, at, upload_id):
        assert read()
    for write in writes(client, at, upload_id):
        with refused(*DENIED):
            write()
    path = f"objects/{bucket}/key"
    assert [rest_status(method, path) for method in ("GET", "PUT", "DELETE")] == [200, 403, 403]
    assert rest_status("DELETE", f"buckets/{bucket}") == 403
    assert cluster.get(bucket, "key") == b"old"


def test_a_key_limited_to_another_bucket(cluster, s3, bucket, at):
    cluster.put(bucket, "key", b"old")
    upload_id = s3.create_multipart_upload(**at)["UploadId"]
    own = {"Bucket": f"{bucket}-own", "Key": "key"}
    _, client, rest_status = add_key(cluster, buckets=[own["Bucket"]])
    client.create_bucket(Bucket=own["Bucket"])
    own_upload = own | {"UploadId": client.create_multipart_upload(**own)["UploadId"]}

    copies = [
        lambda: client.copy_object(**own, CopySource=at),
        lambda: client.upload_part_copy(**own_upload, PartNumber=1, CopySource=at),
    ]
    for operation in (*reads(client, at, upload_id), *writes(client, at, upload_id), *copies):
        with refused(*DENIED):
            operation()
    with refused("NoSuchUpload", 404):
        client.abort_multipart_upload(**own, UploadId=upload_id)
    assert [entry["Name"] for entry in client.list_buckets()["Buckets"]] == [own["Bucket"]]
    for method in ("GET", "PUT", "DELETE"):
        assert rest_status(method, f"objects/{bucket}/key") == 403
    assert rest_status("PUT", f"objects/{own['Bucket']}/key") == 201
    assert cluster.get(bucket, "key") == b"old"


def test_a_removed_key_stops_at_once(cluster, at):
    keys, client, rest_status = add_key(cluster)
    url = client.generate_presigned_url("put_object", at)
    assert fetch(cluster, "PUT", url).status == 200
    cluster.call("DELETE", f"/v1/keys/{keys.access_key}")
    assert fetch(cluster, "PUT", url).error == ("InvalidAccessKeyId", 403)
    assert rest_status("GET", "buckets") == 401
