"""Stores a small cluster for later releases to open.

Run `python -m tests.compatibility.make_sample NAME` when a format changes, with a new NAME.
A released sample is never made again.
"""

import hashlib
import json
import sys
import tarfile
import tempfile
from pathlib import Path

from storage.codes.registry import FAMILIES
from tests.support.cluster import KIB, Cluster, object_path, seeded_bytes, wait_for
from tests.support.s3 import s3_client

NODES = 16
CODES = [
    "binary-lrc:n=12,r=3,d=4",
    "ternary-lrc:n=12,r=2",
    "cyclic-mds:n=14,k=10",
    "cyclic-lrc:n=15,k=9,r=4",
    "azure-lrc:k=12,l=2,g=2",
    "golay:n=11",
    "hamming:n=7",
    "bch:n=15,k=7",
    "replica:n=3",
    "cauchy:n=6,k=4",
    "random:n=6,k=4",
    "micro-random:n=7,k=4",
    "stepping-random:n=12,k=4",
    "triangular:n=6,k=4",
    "uep:profile=u10",
    "grp-ldpc:base=1,z=2",
]


def describe(store):
    """All that a user can see, in a form that JSON keeps."""
    s3, seen = s3_client(store), {}
    for bucket in store.call("GET", "/v1/buckets").json()["buckets"]:
        name = bucket["name"]
        seen[name] = {"created": bucket["created"], "code": bucket["code"]}
        for entry in store.call("GET", f"/v1/objects/{name}").json()["objects"]:
            reply = store.call("GET", object_path(name, entry["key"]))
            seen[f"{name}/{entry['key']}"] = {
                **{field: entry[field] for field in ("size", "etag", "modified", "code")},
                "sha256": hashlib.sha256(reply.content).hexdigest(),
                "type": reply.headers["content-type"],
                "colour": reply.headers.get("x-amz-meta-colour"),
                "tags": s3.get_object_tagging(Bucket=name, Key=entry["key"])["TagSet"],
            }
    return seen


def content(size, seed):
    """Repeats with a period that no piece size shares, so that the archive stays small."""
    return (seeded_bytes(257, seed) * (size // 257 + 1))[:size]


def fill(store):
    s3 = s3_client(store)
    store.make_bucket("empty", code="replica:n=2")
    store.make_bucket("sample")
    for code in CODES:
        store.put("sample", f"wide/{code}", content(200 * KIB + 1, code), code=code)
        store.put("sample", f"small/{code}", content(100, code), code=code)
    store.put("sample", "nothing", b"")
    store.put("sample", "head", content(50 * KIB, 1), head=100, head_code="replica:n=5")
    store.put("sample", "tiered", content(50 * KIB, 2), head=100, code="uep:profile=u10")
    store.put("sample", "extended", content(100 * KIB, 3), code="cauchy:n=5,k=4")
    store.call("POST", "/v1/recodes?bucket=sample&prefix=extended&code=cauchy:n=7,k=4")
    wait_for(lambda: store.call("GET", "/v1/recodes/1").json()["finished_at"])

    at = {"Bucket": "sample", "Key": "한글 é\n"}
    s3.put_object(**at, Body=b"noted", Metadata={"colour": "red"}, ContentType="text/plain")
    s3.put_object_tagging(**at, Tagging={"TagSet": [{"Key": "k", "Value": "v"}]})
    s3.copy_object(Bucket="sample", Key="copy", CopySource=at)
    at["Key"] = "parts"
    at["UploadId"] = s3.create_multipart_upload(**at)["UploadId"]
    part = {"PartNumber": 3, "ETag": s3.upload_part(**at, PartNumber=3, Body=b"part")["ETag"]}
    s3.complete_multipart_upload(**at, MultipartUpload={"Parts": [part]})


def main(name):
    assert {code.partition(":")[0] for code in CODES} == {family.name for family in FAMILIES}
    here = Path(__file__).parent
    with tempfile.TemporaryDirectory() as scratch:
        with Cluster(Path(scratch), NODES, racks=4, shard_bytes=16 * KIB) as store:
            fill(store)
            seen = describe(store)
        with tarfile.open(here / f"{name}.tar.xz", "x:xz") as archive:
            for part in ("catalog.db", "nodes"):
                archive.add(store.dir / part, part)
    (here / f"{name}.json").write_text(json.dumps(seen, indent=1) + "\n")


if __name__ == "__main__":
    main(sys.argv[1])
