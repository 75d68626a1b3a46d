"""S3 clients for tests: boto3 as users have it, and a signer for requests that boto3 won't make."""

import base64
import hashlib
import hmac
import http.client
import socket
import zlib
from contextlib import contextmanager
from datetime import UTC, datetime
from functools import cache
from typing import NamedTuple
from urllib.parse import urlsplit
from xml.etree import ElementTree

import boto3
import botocore.session
import pytest
from botocore.config import Config
from botocore.exceptions import ClientError

REGION = "us-east-1"
SIGNED_CHUNKS = "STREAMING-AWS4-HMAC-SHA256-PAYLOAD"
SIGNED_TRAILER = "STREAMING-AWS4-HMAC-SHA256-PAYLOAD-TRAILER"
UNSIGNED_TRAILER = "STREAMING-UNSIGNED-PAYLOAD-TRAILER"


@cache
def _session():
    """One that reads no profile of the person who runs the tests."""
    unset = {"profile": (None, None, None, None)}
    files = dict.fromkeys(("config_file", "credentials_file"), (None, None, "/dev/null", None))
    return boto3.Session(botocore_session=botocore.session.Session(unset | files))


def s3_client(cluster, keys=None, *, endpoint=None, verify=None, **config):
    keys = keys or cluster.keys
    return _session().client(
        "s3",
        endpoint_url=endpoint or cluster.url,
        aws_access_key_id=keys.access_key,
        aws_secret_access_key=keys.secret_key,
        verify=verify,
        config=Config(**{"region_name": REGION, "proxies": {}, "defaults_mode": "legacy"} | config),
    )


@contextmanager
def refused(code, status):
    with pytest.raises(ClientError) as caught:
        yield
    response = caught.value.response
    found = response["Error"]["Code"], response["ResponseMetadata"]["HTTPStatusCode"]
    assert found == (code, status), response["Error"]


def sha256(data):
    return hashlib.sha256(data).hexdigest()


def crc32_of(data):
    return base64.b64encode(zlib.crc32(data).to_bytes(4)).decode()


def read(client, at, **options):
    return client.get_object(**at, **options)["Body"].read()


class Reply(NamedTuple):
    status: int
    headers: http.client.HTTPMessage
    body: bytes

    @property
    def error(self):
        assert self.status >= 400, self
        return ElementTree.fromstring(self.body).findtext("Code"), self.status


def connect(cluster):
    return socket.create_connection(("127.0.0.1", cluster.settings.port), timeout=60)


def request_head(method, target, headers):
    lines = [f"{method} {target} HTTP/1.1", *(f"{n}: {v}" for n, v in headers.items()), "", ""]
    return "\r\n".join(lines).encode()


def read_reply(peer, method="GET"):
    with http.client.HTTPResponse(peer, method=method) as response:
        response.begin()
        return Reply(response.status, response.headers, response.read())


def fetch(cluster, method, url, body=b"", headers=None):
    """Sends a URL exactly as it is, and to the cluster's loopback port whatever host it names."""
    parts = urlsplit(url)
    headers = {"host": parts.netloc, "content-length": len(body), **(headers or {})}
    with connect(cluster) as peer:
        target = parts.path + (parts.query and f"?{parts.query}")
        sent = {name: value for name, value in headers.items() if value is not None}
        peer.sendall(request_head(method, target, sent) + body)
        return read_reply(peer, method)


class Signed:
    """A request with a version 4 header. `target` must be in canonical form, query and all."""

    def __init__(self, cluster, method, target, payload_hash, headers=None, at=None):
        self._cluster, self._method, self._target = cluster, method, target
        stamp = f"{at or datetime.now(UTC):%Y%m%dT%H%M%SZ}"
        scope = f"{stamp[:8]}/{REGION}/s3/aws4_request"
        self._context = f"{stamp}\n{scope}"
        self._key = f"AWS4{cluster.keys.secret_key}".encode()
        for step in scope.split("/"):
            self._key = hmac.digest(self._key, step.encode(), "sha256")

        own = {"host": urlsplit(cluster.url).netloc, "x-amz-date": stamp}
        own["x-amz-content-sha256"] = payload_hash
        self.headers = dict(sorted((own | (headers or {})).items()))
        names = ";".join(self.headers)
        lines = "".join(f"{name}:{value}\n" for name, value in self.headers.items())
        path, _, query = target.partition("?")
        canonical = "\n".join((method, path, query, lines, names, payload_hash))
        self.headers["authorization"] = (
            f"AWS4-HMAC-SHA256 Credential={cluster.keys.access_key}/{scope},"
            f"SignedHeaders={names},Signature={self._sign('', sha256(canonical.encode()))}"
        )

    def frame(self, chunks, trailer=None):
        """An aws-chunked body in the form that the payload hash announced."""
        signed = self.headers["x-amz-content-sha256"] in (SIGNED_CHUNKS, SIGNED_TRAILER)
        body = b""
        for chunk in (*chunks, b""):
            line = f"{len(chunk):x}"
            if signed:
                signature = self._sign("-PAYLOAD", self._last, sha256(b""), sha256(chunk))
                line += f";chunk-signature={signature}"
            body += line.encode() + b"\r\n" + (chunk and chunk + b"\r\n")
        if trailer:
            body += f"{trailer}\r\n".encode()
        if trailer and signed:
            signature = self._sign("-TRAILER", self._last, sha256(f"{trailer}\n".encode()))
            body += f"x-amz-trailer-signature:{signature}\r\n".encode()
        return body + b"\r\n"

    def head(self, length):
        return request_head(self._method, self._target, self.headers | {"content-length": length})

    def send(self, body=b""):
        url = self._cluster.url + self._target
        return fetch(self._cluster, self._method, url, body, self.headers)

    def _sign(self, kind, *lines):
        message = "\n".join((f"AWS4-HMAC-SHA256{kind}", self._context, *lines))
        self._last = hmac.digest(self._key, message.encode(), "sha256").hex()
        return self._last


def send(cluster, method, target, body=b"", headers=None):
    return Signed(cluster, method, target, sha256(body), headers).send(body)
