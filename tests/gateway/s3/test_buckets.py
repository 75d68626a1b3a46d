"""Buckets, and the listings of their keys."""

import random
from xml.etree import ElementTree

import pytest

from tests.support.s3 import refused, send

KEYS = ["a", "a/", "a/b", "a/b/c", "a/c d+e", "a0", "b\r/x", "b%2F", "c//d", "é/1", "é/2", "😀"]


def test_a_buckets_life(s3, bucket):
    name = f"{bucket}.new"
    for _ in range(2):
        assert s3.create_bucket(Bucket=name)["Location"] == f"/{name}"
    assert s3.get_bucket_location(Bucket=name)["LocationConstraint"] is None
    s3.put_object(Bucket=name, Key="key")
    with refused("BucketNotEmpty", 409):
        s3.delete_bucket(Bucket=name)
    s3.delete_object(Bucket=name, Key="key")
    s3.delete_bucket(Bucket=name)
    with refused("404", 404):
        s3.head_bucket(Bucket=name)
    for operation in (s3.delete_bucket, s3.get_bucket_location, s3.list_objects_v2):
        with refused("NoSuchBucket", 404):
            operation(Bucket=name)


@pytest.mark.parametrize("name", ["ab", "Upper", "under_score", "a..b", "192.168.0.1"])
def test_bad_bucket_names(s3, name):
    with refused("InvalidBucketName", 400):
        s3.create_bucket(Bucket=name)


def test_buckets_are_listed_in_pages(s3, bucket):
    names = [f"{bucket}.{letter}" for letter in "abc"]
    for name in names:
        s3.create_bucket(Bucket=name, CreateBucketConfiguration={"LocationConstraint": "eu-west-1"})
    pages = s3.get_paginator("list_buckets").paginate(
        Prefix=f"{bucket}.", PaginationConfig={"PageSize": 2}
    )
    assert [[entry["Name"] for entry in page["Buckets"]] for page in pages] == [
        names[:2],
        names[2:],
    ]


@pytest.fixture(scope="module")
def filled(_shared_cluster, s3):
    """Each of KEYS as an object and as an unfinished upload."""
    bucket = _shared_cluster.make_bucket("s3-listings", code="replica:n=2")
    for key in KEYS:
        s3.put_object(Bucket=bucket, Key=key, Body=key.encode())
        s3.create_multipart_upload(Bucket=bucket, Key=key)
    return bucket


def expected(prefix, delimiter):
    keys, folders = [], set()
    for key in (key for key in KEYS if key.startswith(prefix)):
        if delimiter and delimiter in key[len(prefix) :]:
            folders.add(prefix + key[len(prefix) :].split(delimiter)[0] + delimiter)
        else:
            keys.append(key)
    return sorted(keys, key=str.encode), sorted(folders, key=str.encode)


@pytest.mark.parametrize(
    ("operation", "field"),
    [
        ("list_objects", "Contents"),
        ("list_objects_v2", "Contents"),
        ("list_object_versions", "Versions"),
        ("list_multipart_uploads", "Uploads"),
    ],
)
def test_pages_add_up_to_the_whole_listing(s3, filled, operation, field):
    rng = random.Random(operation)
    for prefix in ("", "a", "a/", "b\r", "é", "z"):
        for delimiter in ("", "/", "/b"):
            size = rng.randint(1, 4)
            pages = list(
                s3.get_paginator(operation).paginate(
                    Bucket=filled,
                    Prefix=prefix,
                    Delimiter=delimiter,
                    PaginationConfig={"PageSize": size},
                )
            )
            keys = [entry["Key"] for page in pages for entry in page.get(field, [])]
            folders = [one["Prefix"] for page in pages for one in page.get("CommonPrefixes", [])]
            assert (keys, folders) == expected(prefix, delimiter), (prefix, delimiter, size)
            assert len(pages) == max(1, -(-len(keys + folders) // size))


def test_the_fields_of_a_listing(s3, filled):
    page = s3.list_objects_v2(Bucket=filled, StartAfter="a/c d+e", MaxKeys=2, FetchOwner=True)
    assert (page["KeyCount"], page["IsTruncated"], page["StartAfter"]) == (2, True, "a/c d+e")
    first = page["Contents"][0]
    assert (first["Key"], first["Size"], first["Owner"]["ID"]) == ("a0", 2, "lrcstore")
    assert first["ETag"] == s3.head_object(Bucket=filled, Key="a0")["ETag"]

    nothing = s3.list_objects_v2(Bucket=filled, MaxKeys=0)
    assert (nothing["KeyCount"], nothing["IsTruncated"]) == (0, False)
    assert s3.list_objects(Bucket=filled, MaxKeys=5000)["MaxKeys"] == 1000
    version = s3.list_object_versions(Bucket=filled)["Versions"][0]
    assert (version["VersionId"], version["IsLatest"]) == ("null", True)
    assert s3.get_object(Bucket=filled, Key="a", VersionId="null")["Body"].read() == b"a"


def test_without_an_encoding_keys_survive_an_xml_parser(cluster, filled):
    document = ElementTree.fromstring(send(cluster, "GET", f"/{filled}").body)
    assert [key.text for key in document.iterfind(".//{*}Key")] == expected("", "")[0]


@pytest.mark.parametrize(
    "query",
    ["max-keys=-1", "encoding-type=hex", "list-type=3", "continuation-token=%21&list-type=2"],
)
def test_bad_listing_parameters(cluster, filled, query):
    assert send(cluster, "GET", f"/{filled}?{query}").error == ("InvalidArgument", 400)
