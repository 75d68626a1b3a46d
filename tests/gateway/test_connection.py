"""Clients that send too much, or stop in the middle."""

from contextlib import suppress

import pytest

from tests.support.cluster import MIB, Cluster, wait_for
from tests.support.s3 import Signed, connect, read_reply

pytestmark = pytest.mark.faults


@pytest.fixture(scope="module")
def store(tmp_path_factory):
    settings = {"code": "replica:n=1", "body_timeout": 2, "shard_bytes": 4 * MIB}
    with Cluster(tmp_path_factory.mktemp("connection"), 1, **settings) as cluster:
        cluster.make_bucket("files")
        yield cluster


def read_to_the_end(peer):
    size = 0
    with suppress(ConnectionResetError):
        while chunk := peer.recv(MIB):
            size += len(chunk)
    return size


@pytest.mark.parametrize(
    "start",
    [b"GET / HTTP/1.1\r\n", b"PUT /v1/x HTTP/1.1\r\nTransfer-Encoding: chunked\r\n\r\n0\r\n"],
    ids=["headers", "trailers"],
)
def test_endless_headers_are_cut_off(store, start):
    with connect(store) as peer, pytest.raises(ConnectionError):
        peer.sendall(start + b"x: " + b"y" * 64 * MIB)


@pytest.mark.parametrize("start", [b"", b"GET / HTTP/1.1\r\nHo"])
def test_headers_that_never_end_are_given_up_on(store, start):
    with connect(store) as peer:
        peer.sendall(start)
        assert read_to_the_end(peer) == 0


def test_a_stalled_upload_is_told_so(store):
    with connect(store) as peer:
        peer.sendall(Signed(store, "PUT", "/files/k", "UNSIGNED-PAYLOAD").head(100) + b"start")
        assert read_reply(peer).error == ("RequestTimeout", 400)


def test_a_download_that_nobody_reads_is_dropped(store):
    store.put("files", "big", bytes(32 * MIB))
    with connect(store) as peer:
        peer.sendall(Signed(store, "GET", "/files/big", "UNSIGNED-PAYLOAD").head(0))

        def is_reset():
            try:
                peer.send(b"\r\n")
            except ConnectionError:
                return True
            return False

        wait_for(is_reset)
        assert read_to_the_end(peer) < 32 * MIB
