"""boto3's managed transfers and pyarrow's file system."""

import hashlib
import io
import re

import numpy as np
import pytest
import trustme

from tests.support.cluster import MIB, Cluster, seeded_bytes
from tests.support.s3 import REGION, UNSIGNED_TRAILER, read, s3_client

pytestmark = pytest.mark.clients


def digest(path):
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").digest()


def test_boto3_transfers_200_mib(store, name, maybe_kill_a_node, tmp_path):
    s3, file = s3_client(store), tmp_path / "file"
    file.write_bytes(np.random.default_rng(1).bytes(200 * MIB))
    sent = digest(file)
    s3.create_bucket(Bucket=name)
    s3.upload_file(file, name, "large")
    assert s3.head_object(Bucket=name, Key="large")["ETag"].endswith('-25"')
    maybe_kill_a_node(name)
    s3.download_file(name, "large", file)
    assert digest(file) == sent
    file.unlink()

    data = seeded_bytes(20 * MIB)
    s3.upload_fileobj(io.BytesIO(data), name, "later")
    s3.copy({"Bucket": name, "Key": "later"}, name, "copy")
    assert read(s3, {"Bucket": name, "Key": "copy"}) == data


def test_boto3_over_tls_sends_its_checksum_in_a_trailer(tmp_path):
    authority = trustme.CA()
    certificate = authority.issue_cert("127.0.0.1")
    tls = {name: tmp_path / name for name in ("tls_ca", "tls_cert", "tls_key")}
    authority.cert_pem.write_to_path(tls["tls_ca"])
    certificate.cert_chain_pems[0].write_to_path(tls["tls_cert"])
    certificate.private_key_pem.write_to_path(tls["tls_key"])
    forms = set()

    def note_form(request, **_):
        forms.add(request.headers["x-amz-content-sha256"].decode())

    with Cluster(tmp_path / "store", 3, **tls) as store:
        s3, bucket = s3_client(store, verify=str(tls["tls_ca"])), store.make_bucket("secure")
        for operation in ("PutObject", "UploadPart"):
            s3.meta.events.register(f"before-send.s3.{operation}", note_form)
        for data in (b"", b"hello world", seeded_bytes(9 * MIB)):
            s3.upload_fileobj(io.BytesIO(data), bucket, "key")
            assert store.get(bucket, "key") == data
            assert "ContentEncoding" not in s3.head_object(Bucket=bucket, Key="key")
    assert forms == {UNSIGNED_TRAILER}


def s3_reads(store, status):
    series = rf'_count{{front="s3",method="GET",status="{status}"}} (\S+)'
    return sum(map(float, re.findall(series, store.call("GET", "/v1/metrics").text)))


def test_pyarrow_reads_parquet_by_ranges(store, name, maybe_kill_a_node):
    arrow = pytest.importorskip("pyarrow")
    from pyarrow import fs, parquet

    s3 = fs.S3FileSystem(
        endpoint_override=store.url,
        access_key=store.keys.access_key,
        secret_key=store.keys.secret_key,
        region=REGION,
    )
    rows = 1_000_000
    table = arrow.table({"id": np.arange(rows), "value": np.random.default_rng(2).random(rows)})
    path = f"{store.make_bucket(name)}/tables/year=2024/part 0.parquet"
    parquet.write_table(table, path, filesystem=s3, row_group_size=rows // 10)
    maybe_kill_a_node(name)

    whole, ranged = s3_reads(store, 200), s3_reads(store, 206)
    with s3.open_input_file(path) as file:
        group = parquet.ParquetFile(file).read_row_group(7, columns=["value"])
    assert group.equals(table.select(["value"]).slice(700_000, 100_000))
    assert s3_reads(store, 200) == whole
    assert s3_reads(store, 206) > ranged

    parquet.write_table(table.slice(0, 10), path.replace("2024", "2025"), filesystem=s3)
    dataset = parquet.read_table(f"{name}/tables", filesystem=s3, columns=["id", "value"])
    assert dataset.equals(arrow.concat_tables([table, table.slice(0, 10)]))
    s3.delete_dir(f"{name}/tables")
    assert s3.get_file_info(path).type == fs.FileType.NotFound
