"""Records are a stored format: the ones written out here must load for ever."""

import json

import pytest

from gateway.errors import UnknownFormat
from gateway.manifest import Bucket, Manifest

OBJECT = {
    "kind": "object",
    "version": 1,
    "bucket": "films",
    "key": "é",
    "size": 9,
    "etag": "0f",
    "modified": 5,
    "revision": 2,
    "segments": [["0a", 4], ["0b", 5]],
    "attributes": {"headers": {"expires": "0"}, "metadata": {"a": "b"}, "tags": {"c": "d"}},
    "checksums": {"crc32": "AAAA"},
    "parts": [[1, 9, {}]],
    "upload": "0c",
    "head": 4,
    "head_code": "replica:n=5",
}
BUCKET = {"kind": "bucket", "version": 1, "name": "b", "created": 5, "code": "x", "revision": 1}

both = pytest.mark.parametrize(("kind", "record"), [(Manifest, OBJECT), (Bucket, BUCKET)])


@both
def test_a_record_has_every_field_and_comes_back_the_same(kind, record):
    loaded = kind.from_record(record)
    assert json.loads(json.dumps(loaded.to_record())) == record
    assert vars(loaded).keys() == record.keys() - {"kind", "version"}


@both
def test_a_later_version_is_refused(kind, record):
    with pytest.raises(UnknownFormat, match=r"has version 2.*upgrade"):
        kind.from_record(record | {"version": 2})
