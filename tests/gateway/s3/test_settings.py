"""A gateway with a domain, a region and short deadlines of its own."""

import pytest

from tests.support.cluster import Cluster, wait_for
from tests.support.s3 import Signed, connect, fetch, read_reply, refused, s3_client, send

DOMAIN = "s3.lrcstore.test"


@pytest.fixture(scope="module")
def store(tmp_path_factory):
    settings = {"domain": DOMAIN, "region": "attic", "upload_expiry": 1, "body_timeout": 2}
    with Cluster(tmp_path_factory.mktemp("s3"), 3, **settings) as store:
        store.make_bucket("my.photos")
        store.make_bucket("photos")
        yield store


@pytest.fixture(scope="module")
def client(store):
    return s3_client(store, retries={"total_max_attempts": 1})


@pytest.mark.parametrize("key", ["cat.jpg", "v1/health", "ui/"])
def test_a_host_under_the_domain_names_the_bucket(store, key):
    host = {"host": f"My.Photos.{DOMAIN}:9400"}
    assert send(store, "PUT", f"/{key}", b"data", host).status == 200
    assert store.get("my.photos", key) == b"data"
    assert f"<Key>{key}</Key>".encode() in send(store, "GET", "/", headers=host).body
    for path_style in (DOMAIN, f"not{DOMAIN}"):
        assert send(store, "GET", f"/my.photos/{key}", headers={"host": path_style}).body == b"data"


@pytest.mark.parametrize("version", ["s3", "s3v4"])
def test_presigned_urls_with_a_virtual_host(store, version):
    signer = s3_client(
        store,
        endpoint=f"http://{DOMAIN}",
        signature_version=version,
        s3={"addressing_style": "virtual"},
    )
    url = signer.generate_presigned_url("put_object", {"Bucket": "photos", "Key": "a b"})
    assert url.startswith(f"http://photos.{DOMAIN}/a%20b?")
    assert fetch(store, "PUT", url, version.encode()).status == 200
    assert store.get("photos", "a b") == version.encode()
    assert fetch(store, "PUT", url.replace("//photos", "//my.photos")).status == 403


def test_the_region(client):
    assert client.get_bucket_location(Bucket="photos")["LocationConstraint"] == "attic"
    with refused("BucketAlreadyOwnedByYou", 409):
        client.create_bucket(Bucket="photos")


def test_a_silent_client_and_an_abandoned_upload_both_expire(store, client):
    at = {"Bucket": "photos", "Key": "abandoned"}
    upload_id = client.create_multipart_upload(**at)["UploadId"]
    with connect(store) as peer:
        peer.sendall(Signed(store, "PUT", "/photos/stalled", "UNSIGNED-PAYLOAD").head(9) + b"x")
        assert read_reply(peer).error == ("RequestTimeout", 400)
    wait_for(lambda: "Uploads" not in client.list_multipart_uploads(Bucket="photos"))
    with refused("NoSuchUpload", 404):
        client.list_parts(**at, UploadId=upload_id)


def test_too_few_nodes(store, client):
    at = {"Bucket": "photos", "Key": "unreachable"}
    client.put_object(**at, Body=b"data")
    store.kill(*store.nodes)
    for operation in (client.get_object, client.put_object):
        with refused("ServiceUnavailable", 503):
            operation(**at)
