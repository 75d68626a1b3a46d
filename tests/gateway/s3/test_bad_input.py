"""Nonsense in any parameter or header gets a refusal in S3's own form, never a fault."""

import random
from urllib.parse import quote

from tests.support.s3 import crc32_of, send

LISTING = "prefix delimiter encoding-type max-keys"
COPYING = "x-amz-copy-source x-amz-copy-source-range x-amz-copy-source-if-modified-since"
WRITING = "x-amz-tagging x-amz-meta-a content-encoding if-match x-amz-checksum-algorithm"
SENDING = "content-md5 x-amz-trailer x-amz-checksum-sha1 x-amz-decoded-content-length"
# Method, whether it names a key, its fixed parameters, and the parameters and headers to spoil.
REQUESTS = [
    ("GET", False, "", f"{LISTING} marker", ""),
    ("GET", False, "list-type=2", f"{LISTING} start-after continuation-token", ""),
    ("GET", False, "versions=", f"{LISTING} key-marker version-id-marker", ""),
    ("GET", False, "uploads=", "prefix delimiter max-uploads key-marker upload-id-marker", ""),
    ("GET", True, "", "partNumber response-content-disposition", "range if-range if-match"),
    ("GET", True, "attributes=", "versionId", "x-amz-object-attributes x-amz-max-parts"),
    ("GET", True, "uploadId={}", "uploadId max-parts part-number-marker", ""),
    ("PUT", True, "", "x-amz-meta-b content-type", f"{COPYING} {WRITING} {SENDING}"),
    ("PUT", True, "uploadId={} partNumber=1", "partNumber uploadId", f"{COPYING} {SENDING}"),
    ("POST", True, "uploads=", "", f"{WRITING} x-amz-checksum-type"),
    ("POST", True, "uploadId={}", "", "x-amz-mp-object-size x-amz-checksum-crc64nvme"),
]
IN_HEADERS = ["", "0", "-1", "9" * 19, "9" * 5000, "²", "%", "%FF/%00", "a=b&a", '"', "é,", "a/b"]
IN_QUERIES = [*IN_HEADERS, "\0", "\r\n", "\uffff", "😀", 'attachment; filename="\x7f"']
PARTS = (
    "<CompleteMultipartUpload>"
    "<Part><PartNumber>{}</PartNumber><ETag/></Part>"
    "</CompleteMultipartUpload>"
)


def test_no_value_causes_a_fault(cluster, s3, bucket, at):
    rng, statuses = random.Random(3), set()
    s3.put_object(**at, Body=b"data")
    upload_id = s3.create_multipart_upload(**at)["UploadId"]
    for _ in range(300):
        method, on_key, fixed, parameters, headers = rng.choice(REQUESTS)
        query = dict(pair.split("=") for pair in fixed.format(upload_id).split())
        sent = {}
        for name in rng.choices(parameters.split() + headers.split(), k=2):
            if name in parameters.split():
                query[name] = quote(rng.choice(IN_QUERIES), safe="")
            else:
                sent[name] = rng.choice(IN_HEADERS)
        target = f"/{bucket}{'/key' * on_key}?" + "&".join(map("=".join, sorted(query.items())))
        body = PARTS.format(rng.choice(IN_HEADERS)).encode()
        reply = send(cluster, method, target, body * (method != "GET"), sent)
        statuses.add(reply.status)
        if reply.status >= 300:
            assert reply.error[0] not in ("InternalError", "SignatureDoesNotMatch"), (target, sent)
            assert reply.headers["x-amz-request-id"].encode() in reply.body
    assert statuses >= {200, 400, 404, 412, 501}


def test_an_xml_body_has_a_limit(cluster, bucket):
    for body, code in [
        (b"<Delete>" + b" " * 9 * 2**20 + b"</Delete>", "MaxMessageLengthExceeded"),
        (b"<Delete>" + b"<a/>" * 300_000 + b"</Delete>", "MalformedXML"),
    ]:
        headers = {"x-amz-checksum-crc32": crc32_of(body)}
        assert send(cluster, "POST", f"/{bucket}?delete=", body, headers).error == (code, 400)
