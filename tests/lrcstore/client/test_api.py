import array
import gzip
import hashlib
import io
import random
import re
from pathlib import Path

import pytest

from lrcstore import Client, errors, models
from tests.support.cluster import KIB, MIB, seeded_bytes

AWKWARD_KEYS = [
    ".",
    "..",
    "../x",
    "a/../b",
    "a/./b",
    "a//b",
    "/a",
    "a/",
    " a ",
    "file%231.txt",
    "%2E%2E",
    "a+b c!?#&=;.txt",
    "한글/中文.txt",
    "e\u0301",
    "\u00e9",
    "line\nbreak\x00\x1b[31m",
    "back\\slash",
    "é" * 512,
]


def test_every_key_is_kept_exactly(client, bucket):
    rng = random.Random(2)
    drawn = ["".join(rng.choices("./%?#\\ +é\n2Ea", k=rng.randint(1, 8))) for _ in range(15)]
    keys = sorted({*AWKWARD_KEYS, *drawn}, key=str.encode)
    for key in keys:
        assert client.put(bucket, key, key.encode()).key == key
    assert [entry.key for entry in client.objects(bucket)] == keys
    for key in keys:
        assert client.get(bucket, key) == key.encode()
        assert client.layout(bucket, key).size == len(key.encode())
        client.delete(bucket, key)
    assert list(client.objects(bucket)) == []


@pytest.mark.parametrize("size", [0, 5, MIB + 1])
def test_put_takes_bytes_paths_and_files(client, bucket, tmp_path, size):
    data, path = seeded_bytes(size), tmp_path / "file"
    path.write_bytes(data)
    partly_read = io.BytesIO(b"skip" + data)
    partly_read.read(4)
    for source in (data, bytearray(data), path, partly_read):
        pieces = []
        stored = client.put(bucket, "key", source, progress=pieces.append)
        assert (stored.size, sum(pieces)) == (size, size)
        assert stored.etag == hashlib.md5(data).hexdigest()
    assert client.get(bucket, "key") == data


def test_views_are_stored_as_their_bytes(client, bucket):
    for view in (memoryview(array.array("I", range(9))), memoryview(b"abcdef")[::2]):
        client.put(bucket, "key", view)
        assert client.get(bucket, "key") == view.tobytes()


@pytest.mark.parametrize("source", ["file or text?", io.StringIO("text")])
def test_text_is_refused(client, bucket, source):
    with pytest.raises(TypeError, match="binary"):
        client.put(bucket, "key", source)
    assert list(client.objects(bucket)) == []


@pytest.mark.parametrize("new_size", [MIB, 4 * MIB])
def test_a_file_that_changes_under_the_upload_is_not_stored(client, bucket, tmp_path, new_size):
    path = tmp_path / "file"
    path.write_bytes(seeded_bytes(2 * MIB))
    client.put(bucket, "key", b"old")
    with pytest.raises(errors.InvalidInput, match="changed while it was read"):
        client.put(bucket, "key", path, progress=lambda _: path.write_bytes(bytes(new_size)))
    assert client.get(bucket, "key") == b"old"


def test_a_refused_upload_ends_early_and_says_why(client, bucket):
    class Endless(io.RawIOBase):
        sent = 0

        def read(self, size):
            self.sent += size
            assert self.sent < 2048 * MIB, "the refusal went unnoticed"
            return bytes(size)

    with pytest.raises(errors.InvalidInput, match="no-such-family"):
        client.put(bucket, "key", Endless(), code="no-such-family:n=3")


def test_ranges_are_slices(client, bucket):
    data = seeded_bytes(600 * KIB)
    client.put(bucket, "key", data)
    for start, stop in [(0, 1), (7, None), (-10, None), (-MIB, None), (400 * KIB, MIB)]:
        with client.stream(bucket, "key", start=start, stop=stop) as download:
            assert (download.info.size, download.size) == (len(data), len(data[start:stop]))
            assert b"".join(download) == data[start:stop]
    with pytest.raises(errors.RangeNotSatisfiable):
        client.get(bucket, "key", start=len(data))
    for start, stop in [(5, 5), (5, 2), (-5, 9)]:
        with pytest.raises(errors.InvalidInput, match="start < stop"):
            client.get(bucket, "key", start=start, stop=stop)


def test_a_content_encoding_is_not_undone(client, cluster, bucket):
    packed = gzip.compress(b"text" * 100)
    headers = {"content-encoding": "gzip"}
    cluster.call("PUT", f"/v1/objects/{bucket}/key", content=packed, headers=headers)
    assert client.get(bucket, "key") == packed


def test_attributes_come_back(client, bucket):
    stored = client.put(bucket, "key", b"x", content_type="text/csv", metadata={"by": "Zoë 中"})
    found = client.stat(bucket, "key")
    assert (found.content_type, found.metadata) == ("text/csv", {"by": "Zoë 中"})
    assert (found.etag, found.size, found.code) == (stored.etag, 1, stored.code)


def test_conditions(client, bucket):
    first = client.put(bucket, "key", b"one", if_absent=True)
    with pytest.raises(errors.PreconditionFailed):
        client.put(bucket, "key", b"two", if_absent=True)
    client.put(bucket, "key", b"three", if_match=first.etag)
    with pytest.raises(errors.PreconditionFailed):
        client.delete(bucket, "key", if_match=first.etag)
    assert client.get(bucket, "key") == b"three"


def test_paging(client, bucket):
    for key in ("a", "b/1", "b/2", "c", "d"):
        client.put(bucket, key, b"")
    pages = list(client.pages(bucket, delimiter="/", limit=2))
    assert [[entry.key for entry in page.objects] + page.prefixes for page in pages] == [
        ["a", "b/"],
        ["c", "d"],
    ]
    assert [entry.key for entry in client.objects(bucket, "b/")] == ["b/1", "b/2"]


def test_refusals_are_typed_and_carry_the_reason(client, cluster, bucket):
    with pytest.raises(errors.NotFound, match="no object 'absent'") as caught:
        client.stat(bucket, "absent")
    assert caught.value.status == 404
    assert caught.value.request_id
    client.put(bucket, "key", b"")
    with pytest.raises(errors.Conflict):
        client.delete_bucket(bucket)
    with Client(cluster.url, "wrong", "keys") as stranger, pytest.raises(errors.AccessDenied):
        stranger.buckets()


def test_names_that_would_reach_something_else_are_never_sent(client, bucket):
    for call in (
        lambda: client.put(f"{bucket}/folder", "key", b""),
        lambda: client.get(bucket, ""),
        lambda: client.put(bucket, "\udcff", b""),
        lambda: client.page(bucket, "\udcff"),
        lambda: client.put(bucket, "key", b"", metadata={"a": "b\r\nif-match: x"}),
    ):
        with pytest.raises(errors.InvalidInput) as caught:
            call()
        assert caught.value.status is None
    assert list(client.objects(bucket)) == []


def test_models_know_every_field_that_the_gateway_sends(cluster):
    schemas = cluster.call("GET", "/v1/openapi.json").json()["components"]["schemas"]
    theirs = {
        "AccessKey": "KeyInfo",
        "Bucket": "BucketInfo",
        "Layout": "ObjectLayout",
        "NewAccessKey": "NewKey",
        "Node": "NodeStatus",
        "Shard": "ShardLayout",
        "Stripe": "StripeLayout",
    }
    for name in set(models.__all__) - {"ObjectDetails"}:
        sent = schemas[theirs.get(name, name)]["properties"]
        assert set(getattr(models, name).model_fields) == set(sent), name


def test_fields_and_states_of_a_newer_gateway_are_kept():
    shard = {"position": 0, "node": "a", "rack": "r", "size": 1, "file": None}
    newer = shard | {"state": "migrating", "temperature": "cold"}
    assert models.Shard.model_validate(newer).model_dump() == newer


def test_monitoring(client):
    client.check_health()
    assert "lrcstore_node_up" in client.metrics()
    assert len(client.repairs(limit=1)) <= 1


def test_the_manuals_example_prints_what_it_shows(cli, monkeypatch, capsys):
    manual = (Path(__file__).parents[3] / "docs/python.md").read_text()
    program, shown = re.findall(r"```\w+\n(.*?)```", manual, re.DOTALL)[:2]
    for name, value in cli.environment.items():
        monkeypatch.setenv(name, value)
    exec(program.replace('"notes"', '"the-manual"'), {})
    assert capsys.readouterr().out == shown
