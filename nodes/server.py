"""The node's end of the protocol: a thread per connection, with plain blocking I/O.

A node only waits for sockets and disks, which threads do without holding the GIL.
"""

import hmac
import logging
import os
import secrets
import socket
import ssl
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from io import BufferedReader

from nodes import protocol
from nodes.errors import BadRequest, Denied
from nodes.protocol import SIZES, Message
from nodes.service import FileSpan, NodeService, Reply, refusal

log = logging.getLogger(__name__)

_MAX_CONNECTIONS = 900
_STALL_SECONDS = 10
_HANDSHAKE_BYTES = 1024
_SMALL_BYTES = 64 * 1024
_LARGE_BODIES_AT_ONCE = 16


class NodeServer:
    def __init__(
        self, service: NodeService, token: str, disk: str, tls: ssl.SSLContext | None
    ) -> None:
        self._service = service
        self._token = token
        self._disk = disk
        self._tls = tls
        self._connections = threading.Semaphore(_MAX_CONNECTIONS)
        self._large_bodies = threading.Semaphore(_LARGE_BODIES_AT_ONCE)

    def serve(self, listener: socket.socket) -> None:
        """Accepts connections until `listener` is closed."""
        while listener.fileno() >= 0:
            self._connections.acquire()
            try:
                threading.Thread(
                    target=self._attend, args=listener.accept()[:1], daemon=True
                ).start()
            except (OSError, RuntimeError):
                # Out of descriptors or threads, for now.
                self._connections.release()
                time.sleep(0.1)

    def _attend(self, peer: socket.socket) -> None:
        try:
            _tune(peer)
            peer.settimeout(_STALL_SECONDS)
            if self._tls is not None:
                peer = self._tls.wrap_socket(peer, server_side=True)
            with peer.makefile("rb") as stream:
                self._authenticate(peer, stream)
                peer.settimeout(None)
                while True:
                    self._answer(peer, stream)
        except (BadRequest, Denied) as error:
            log.warning("closed a connection: %s", error)
            with suppress(OSError):
                _send(peer, refusal(error))
        except (OSError, EOFError):
            pass
        finally:
            peer.close()
            self._connections.release()

    def _authenticate(self, peer: socket.socket, stream: BufferedReader) -> None:
        challenge = secrets.token_hex(16)
        greeting = {"protocol": protocol.VERSION, "disk": self._disk, "challenge": challenge}
        _send(peer, Reply(greeting))
        message_size, body_size = protocol.parse_sizes(_read(stream, SIZES.size))
        if message_size > _HANDSHAKE_BYTES or body_size:
            raise Denied("a connection must first prove that it has the cluster token")
        given = ascii(_read_message(stream, message_size).get("proof"))
        if not hmac.compare_digest(given, ascii(protocol.proof(self._token, challenge))):
            raise Denied("the cluster token is missing or wrong")
        _send(peer, Reply({}))

    def _answer(self, peer: socket.socket, stream: BufferedReader) -> None:
        message_size, body_size = protocol.parse_sizes(_read(stream, SIZES.size))
        request = _read_message(stream, message_size)
        # Only writes queue for memory: a rebuild that held a place could wait on another node's.
        if body_size > _SMALL_BYTES and request.get("op") == "put":
            with self._large_body(peer):
                reply = self._service.handle(request, _read(stream, body_size))
        else:
            reply = self._service.handle(request, _read(stream, body_size))
        _send(peer, reply)

    @contextmanager
    def _large_body(self, peer: socket.socket) -> Iterator[None]:
        """A gateway that freezes in mid-frame must not keep its place from the others."""
        with self._large_bodies:
            peer.settimeout(_STALL_SECONDS)
            yield
            peer.settimeout(None)


def _tune(peer: socket.socket) -> None:
    peer.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    # A gateway that loses power must not hold a thread here for hours.
    peer.setsockopt(socket.SOL_SOCKET, socket.SO_KEEPALIVE, 1)
    for option, value in (("TCP_KEEPIDLE", 30), ("TCP_KEEPINTVL", 10), ("TCP_KEEPCNT", 3)):
        if hasattr(socket, option):
            peer.setsockopt(socket.IPPROTO_TCP, getattr(socket, option), value)


def _read(stream: BufferedReader, size: int) -> memoryview:
    content = stream.read(size)
    if len(content) != size:
        raise EOFError
    return memoryview(content)


def _read_message(stream: BufferedReader, size: int) -> Message:
    return protocol.parse_message(_read(stream, size))


def _send(peer: socket.socket, reply: Reply) -> None:
    message, data, span = reply
    start = protocol.frame_start(message, len(data) + (span.length if span else 0)) + data
    if span is None:
        peer.sendall(start)
        return
    with span.file:
        if span.length <= _SMALL_BYTES or isinstance(peer, ssl.SSLSocket):
            peer.sendall(start + _read_span(span))
        else:
            peer.sendall(start)
            _send_span(peer, span)


def _read_span(span: FileSpan) -> bytes:
    """What the disk will not give is sent as zeros: the reader's checksums then name the shard,
    where a broken connection would only cast doubt on the node."""
    try:
        return os.pread(span.file.fileno(), span.length, span.offset).ljust(span.length, b"\0")
    except OSError:
        return bytes(span.length)


def _send_span(peer: socket.socket, span: FileSpan) -> None:
    file, offset, length = span
    with suppress(OSError):
        while length and (sent := os.sendfile(peer.fileno(), file.fileno(), offset, length)):
            offset, length = offset + sent, length - sent
    if length:
        peer.sendall(_read_span(FileSpan(file, offset, length)))
