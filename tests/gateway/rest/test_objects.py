import base64
import hashlib
import socket

import pytest

from tests.support.cluster import KIB, object_path, seeded_bytes, wait_for


def assert_problem(response, status, words):
    assert response.status_code == status, response.text
    assert response.headers["content-type"] == "application/problem+json"
    assert words in response.json()["detail"]


def test_an_object_comes_back_with_its_attributes(cluster, bucket):
    data, path = seeded_bytes(1000), object_path(bucket, "k")
    sent = {"content-type": "multipart/form-data; boundary=x", "x-amz-meta-colour": "red"}
    stored = cluster.call("PUT", path, content=data, headers=sent).json()
    assert stored["etag"] == hashlib.md5(data).hexdigest()
    got, head = cluster.call("GET", path), cluster.call("HEAD", path)
    assert (got.content, head.content) == (data, b"")
    expected = sent | {"etag": f'"{stored["etag"]}"', "content-length": "1000"}
    for response in (got, head):
        assert {name: response.headers[name] for name in expected} == expected


@pytest.mark.parametrize("size", [0, 1, 7 * 64 * KIB, 7 * 64 * KIB + 1, 70 * 7 * 64 * KIB])
def test_a_body_of_unknown_length_is_stored(cluster, bucket, size):
    data = seeded_bytes(size)
    cluster.put(bucket, "k", (data[at : at + 100_000] for at in range(0, size, 100_000)))
    assert cluster.get(bucket, "k") == data


def test_keys_are_kept_exactly_and_listed_in_byte_order(cluster, bucket):
    keys = [".", "..", "a/../b", "/", "a//b/", "a b+c", "%2F", "?#", "é", "e\u0301", "한글", "😀"]
    keys += ["\uffff", "line\nbreak\n", "nul\0", "A", "a", "x" * 1024, "<b>'; DROP TABLE objects"]
    for key in keys:
        cluster.put(bucket, key, key.encode())
    listed, cursor = [], ""
    while cursor is not None:
        page = cluster.call("GET", f"/v1/objects/{bucket}", params={"limit": 4, "cursor": cursor})
        listed += [entry["key"] for entry in page.json()["objects"]]
        cursor = page.json()["cursor"]
    assert listed == sorted(keys, key=str.encode)
    assert [cluster.get(bucket, key).decode() for key in keys] == keys


@pytest.mark.parametrize(
    ("header", "expected"),
    [("0-0", "0-0"), ("5-", "5-9"), ("-3", "7-9"), ("-99", "0-9"), ("8-99", "8-9")],
)
def test_ranges(cluster, bucket, header, expected):
    cluster.put(bucket, "k", b"0123456789")
    response = cluster.call("GET", object_path(bucket, "k"), headers={"range": f"bytes={header}"})
    assert (response.status_code, response.headers["content-range"]) == (
        206,
        f"bytes {expected}/10",
    )
    assert response.content == b"0123456789"[int(expected[0]) : int(expected[2]) + 1]


def test_bad_ranges(cluster, bucket):
    cluster.put(bucket, "k", b"0123456789")
    for header in ("bytes=10-", "bytes=-0", "bytes=5-2"):
        response = cluster.http.get(object_path(bucket, "k"), headers={"range": header})
        assert_problem(response, 416, "10 bytes")
        assert response.headers["content-range"] == "bytes */10"
    for header in ("bytes=-", "bytes=a-b", "lines=1-2", "bytes=0-1,3-4"):
        response = cluster.http.get(object_path(bucket, "k"), headers={"range": header})
        assert_problem(response, 400, "bytes=FIRST-LAST")


def test_a_small_range_reads_at_most_two_blocks_from_the_nodes(cluster, bucket):
    data = seeded_bytes(2000 * KIB)
    cluster.put(bucket, "k", data)
    for first in (0, 30 * KIB, 62 * KIB, 446 * KIB):
        before = cluster.metric("lrcstore_node_read_bytes_total")
        assert cluster.get(bucket, "k", first, first + 4095) == data[first : first + 4096]
        assert 4096 < cluster.metric("lrcstore_node_read_bytes_total") - before <= 64 * KIB + 16


def test_conditional_requests(cluster, bucket):
    path = object_path(bucket, "k")

    def status(method, **headers):
        headers = {name.replace("_", "-"): value for name, value in headers.items()}
        body = b"new" if method == "PUT" else None
        return cluster.http.request(method, path, headers=headers, content=body).status_code

    assert status("PUT", if_match="*") == 412
    assert status("PUT", if_none_match="*") == 201
    assert status("PUT", if_none_match="*") == 412
    etag, date = (cluster.call("HEAD", path).headers[name] for name in ("etag", "last-modified"))
    assert status("GET", if_none_match=f'"x", W/{etag}') == 304
    assert status("GET", if_modified_since=date) == 304
    assert status("GET", if_modified_since=date, if_none_match='"x"') == 200
    assert status("GET", if_match=f"W/{etag}") == 412
    assert status("GET", if_unmodified_since="Sat, 01 Jan 2000 00:00:00 GMT") == 412
    assert status("GET", if_modified_since="nonsense") == 200
    assert status("GET", range="bytes=0-0", if_range=etag) == 206
    assert status("GET", range="bytes=0-0", if_range='"x"') == 200
    assert status("DELETE", if_match='"x"') == 412
    assert status("DELETE", if_match=etag) == 204
    assert status("GET") == status("DELETE") == 404


@pytest.mark.parametrize(
    ("options", "status", "words"),
    [
        ({"params": {"code": "nonsense"}}, 400, "nonsense"),
        ({"params": {"code": "binary-lrc:n=13,r=3,d=4"}}, 400, "n=12"),
        ({"params": {"code": "rs:n=17,k=13"}}, 400, "17 shards but the cluster has 16 nodes"),
        ({"params": {"code": "rs:n=1000000000,k=9"}}, 400, "n="),
        ({"params": {"head": "10"}}, 400, "head_code"),
        ({"params": {"head": "many"}}, 400, "head"),
        ({"headers": {"content-md5": base64.b64encode(bytes(16))}}, 400, "does not match"),
        ({"headers": {"content-md5": "x"}}, 400, "Content-MD5"),
        ({"headers": {"content-range": "bytes 0-2/9"}}, 400, "Content-Range"),
        ({"headers": {"x-amz-meta-big": "x" * 17_000}}, 413, "16384"),
        ({"auth": ("who", "ever")}, 401, "wrong"),
        ({"auth": None}, 401, "HTTP Basic"),
    ],
)
def test_a_refused_write_says_why_and_keeps_the_old_object(cluster, bucket, options, status, words):
    cluster.put(bucket, "k", b"old")
    response = cluster.http.put(object_path(bucket, "k"), content=b"new", **options)
    assert_problem(response, status, words)
    assert cluster.get(bucket, "k") == b"old"


def test_bad_names(cluster, bucket):
    put = cluster.http.put
    assert_problem(put(f"/v1/objects/{bucket}/{'x' * 1025}"), 400, "1025")
    assert_problem(put(f"/v1/objects/{bucket}/"), 400, "1 to 1024")
    assert_problem(put(f"/v1/objects/{bucket}/%FF"), 400, "UTF-8")
    assert_problem(put("/v1/objects/no-such-bucket/k"), 404, "no bucket")
    assert_problem(cluster.http.get(f"/v1/objects/{bucket}?cursor=!"), 400, "cursor")
    assert_problem(cluster.http.get("/v1/nothing"), 404, "/v1/docs")
    for name in ("v1", "ui", "Upper", "a..b", "10.0.0.1", "x" * 64):
        assert_problem(put(f"/v1/buckets/{name}"), 400, "not a bucket name")


def start_put(cluster, path, length):
    keys = base64.b64encode(f"{cluster.keys.access_key}:{cluster.keys.secret_key}".encode())
    connection = socket.create_connection(("127.0.0.1", cluster.settings.port), timeout=60)
    head = f"PUT {path} HTTP/1.1\r\nHost: x\r\nAuthorization: Basic {keys.decode()}\r\n"
    connection.sendall(f"{head}Content-Length: {length}\r\n\r\n".encode())
    return connection


def test_an_upload_cut_short_keeps_the_old_object_and_leaves_no_shards(cluster, bucket):
    cluster.put(bucket, "k", b"old")
    before = set(cluster.shard_files())
    with start_put(cluster, object_path(bucket, "k"), 5000 * KIB) as connection:
        connection.sendall(bytes(1000 * KIB))
        wait_for(lambda: set(cluster.shard_files()) - before)
    wait_for(lambda: set(cluster.shard_files()) <= before)
    assert cluster.get(bucket, "k") == b"old"


def test_an_object_past_the_limit_is_refused_before_its_body(cluster, bucket):
    with start_put(cluster, object_path(bucket, "k"), 6 * 2**40) as connection:
        assert connection.recv(100).startswith(b"HTTP/1.1 413")


def test_a_bucket_has_a_default_code_and_goes_only_when_empty(cluster, bucket):
    assert cluster.call("PUT", f"/v1/buckets/{bucket}?code= RS: k=2, N=3").status_code == 200
    assert cluster.put(bucket, "k", b"12345")["code"] == "cyclic-mds:n=3,k=2"
    cluster.put(bucket, "k", b"123")
    listed = {row["name"]: row for row in cluster.call("GET", "/v1/buckets").json()["buckets"]}
    assert (listed[bucket]["objects"], listed[bucket]["bytes"]) == (1, 3)
    assert_problem(cluster.http.delete(f"/v1/buckets/{bucket}"), 409, "still holds")
    cluster.call("DELETE", object_path(bucket, "k"))
    cluster.call("DELETE", f"/v1/buckets/{bucket}")
    assert_problem(cluster.http.get(f"/v1/objects/{bucket}"), 404, "no bucket")


def test_only_health_and_the_docs_are_open(cluster):
    routes = cluster.call("GET", "/v1/openapi.json").json()["paths"]
    answers = {
        (method, path): cluster.http.request(method, path, auth=None).status_code
        for path, methods in routes.items()
        for method in methods
    }
    assert answers.pop(("get", "/v1/health")) == 200
    assert set(answers.values()) == {401}
    assert cluster.http.post("/v1/heartbeat", json={}).status_code == 401
