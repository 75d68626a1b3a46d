"""Downloads that are cut, by a relay on the way or by the gateway itself."""

import socket
import socketserver
import stat
import threading
from contextlib import contextmanager, suppress

import pytest

from lrcstore import Client, errors
from tests.support.cluster import KIB, seeded_bytes

DATA = seeded_bytes(1000 * KIB)


@contextmanager
def through_relay(cluster, cut_after, rewrite=lambda request: request):
    """A client whose every connection ends after so many bytes of the answer."""

    class Relay(socketserver.BaseRequestHandler):
        def handle(self):
            with socket.create_connection(("127.0.0.1", cluster.settings.port)) as gateway:
                gateway.sendall(rewrite(self.request.recv(64 * KIB)))
                with gateway.makefile("rb") as answer, suppress(OSError):
                    while (line := answer.readline()).strip():
                        self.request.sendall(line)
                    self.request.sendall(line)
                    left = cut_after
                    gateway.settimeout(60)
                    while left and (chunk := answer.read1(left)):
                        self.request.sendall(chunk)
                        left -= len(chunk)

    with socketserver.ThreadingTCPServer(("127.0.0.1", 0), Relay) as relay:
        threading.Thread(target=relay.serve_forever, args=(0.01,)).start()
        url, keys = f"http://127.0.0.1:{relay.server_address[1]}", cluster.keys
        try:
            with Client(url, keys.access_key, keys.secret_key) as client:
                yield client
        finally:
            relay.shutdown()


def closing(request):
    return request.replace(b"keep-alive", b"close")


def test_a_cut_download_goes_on_where_it_stopped(cluster, bucket):
    cluster.put(bucket, "key", DATA)
    with through_relay(cluster, 150_001, closing) as client:
        assert client.get(bucket, "key") == DATA
        assert client.get(bucket, "key", start=-400_000) == DATA[-400_000:]
        assert client.get(bucket, "key", start=3, stop=500_000) == DATA[3:500_000]


def test_two_versions_are_never_spliced(cluster, bucket):
    cluster.put(bucket, "key", DATA)
    with through_relay(cluster, 1000, closing) as client, client.stream(bucket, "key") as download:
        cluster.put(bucket, "key", DATA[::-1])
        with pytest.raises(errors.IncompleteDownload, match="replaced") as caught:
            list(download)
        assert caught.value.offset == 1000
        with pytest.raises(errors.IncompleteDownload):
            list(download)


def test_a_download_that_never_advances_gives_up(cluster, bucket):
    cluster.put(bucket, "key", b"data")
    with through_relay(cluster, 0) as client, pytest.raises(errors.IncompleteDownload):
        client.get(bucket, "key")


def test_a_dropped_range_is_noticed(cluster, bucket):
    cluster.put(bucket, "key", DATA)
    with through_relay(cluster, 1000, lambda sent: sent.replace(b"range:", b"other:")) as client:
        for start in (0, 5):
            with pytest.raises(errors.Error, match="not the range asked for"):
                client.get(bucket, "key", start=start)


def test_a_lost_stripe_is_explained_and_leaves_the_old_file(client, cluster, bucket, tmp_path):
    cluster.put(bucket, "key", DATA, code="replica:n=1")
    last = cluster.layout(bucket, "key")["stripes"][-1]
    cluster.shard_file(last["shards"][0]).unlink()
    (tmp_path / "file").write_bytes(b"old")
    with pytest.raises(errors.IncompleteDownload, match=last["shards"][0]["node"]) as caught:
        client.download(bucket, "key", tmp_path / "file")
    client.delete(bucket, "key")
    assert 0 < caught.value.offset <= last["offset"]
    assert {path.name: path.read_bytes() for path in tmp_path.iterdir()} == {"file": b"old"}


def test_a_replaced_file_stays_private_and_a_link_stays_a_link(client, bucket, tmp_path):
    client.put(bucket, "key", b"new")
    file, link = tmp_path / "file", tmp_path / "link"
    file.touch(0o600)
    link.symlink_to(file)
    client.download(bucket, "key", link)
    assert link.is_symlink()
    assert (file.read_bytes(), stat.S_IMODE(file.stat().st_mode)) == (b"new", 0o600)
