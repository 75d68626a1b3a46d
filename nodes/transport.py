"""The client's end of the node protocol: pooled connections that receive without copying."""

import asyncio
import ssl
from collections import defaultdict
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Protocol, cast

from nodes import protocol
from nodes.errors import Absent, BadRequest, Denied, Unreachable
from nodes.protocol import SIZES, Endpoint, Message
from storage.gf import allocate
from storage.shard import Bytes

CONNECTIONS_PER_NODE = 32
_FIRST_READ_BYTES = 16 * 1024

Frame = tuple[Message, memoryview]


class Transport(Protocol):
    on_hangup: Callable[[Endpoint], None]
    """Called when a node closes a connection: the first sign that its process has died."""

    async def exchange(self, node: Endpoint, message: Message, body: Sequence[Bytes]) -> Frame:
        """Sends a request and returns the reply, or raises Unreachable. May be cancelled."""

    def close(self) -> None: ...


class _Connection(asyncio.BufferedProtocol):
    def __init__(self, on_hangup: Callable[[], None]) -> None:
        self.open = True
        self._on_hangup = on_hangup
        self._expect_frame()

    def _expect_frame(self) -> None:
        self.frame: asyncio.Future[Frame | None] = asyncio.get_running_loop().create_future()
        self._buffer = allocate(_FIRST_READ_BYTES)
        self._filled = 0
        self._body_start = self._end = 0

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        self._transport = cast(asyncio.Transport, transport)

    def get_buffer(self, sizehint: int) -> memoryview:
        return self._buffer[self._filled :]

    def buffer_updated(self, nbytes: int) -> None:
        self._filled += nbytes
        try:
            if self.frame.done():
                raise BadRequest("the node spoke out of turn")
            if not self._end and self._filled >= SIZES.size:
                self._make_room()
            if 0 < self._end <= self._filled:
                message = protocol.parse_message(self._buffer[SIZES.size : self._body_start])
                self.frame.set_result((message, self._buffer[self._body_start : self._end]))
        except BadRequest:
            self.close()

    def _make_room(self) -> None:
        message_size, body_size = protocol.parse_sizes(self._buffer)
        self._body_start = SIZES.size + message_size
        self._end = self._body_start + body_size
        if self._end >= len(self._buffer):
            # One byte spare: the loop may ask for a buffer again before it hands over the frame.
            received, self._buffer = self._buffer[: self._filled], allocate(self._end + 1)
            self._buffer[: self._filled] = received

    def connection_lost(self, exc: Exception | None) -> None:
        if self.open:
            self._on_hangup()
        self.open = False
        if not self.frame.done():
            self.frame.set_result(None)

    async def receive(self) -> Frame:
        frame = await self.frame
        if frame is None:
            raise Unreachable("the connection was lost")
        if self.open:
            self._expect_frame()
        return frame

    async def exchange(self, message: Message, body: Sequence[Bytes] = ()) -> Frame:
        if not self.open or self._transport.is_closing():
            raise Unreachable("the connection was lost")
        self._transport.writelines([protocol.frame_start(message, sum(map(len, body))), *body])
        return await self.receive()

    def close(self) -> None:
        self.open = False
        self._transport.abort()


class SocketTransport:
    def __init__(self, token: str, tls_ca: Path | None = None) -> None:
        self.on_hangup: Callable[[Endpoint], None] = lambda node: None
        self._token = token
        self._tls_ca = tls_ca
        self._tls: ssl.SSLContext | None = None
        self._idle: dict[Endpoint, list[_Connection]] = defaultdict(list)
        self._slots: dict[Endpoint, asyncio.Semaphore] = defaultdict(
            lambda: asyncio.Semaphore(CONNECTIONS_PER_NODE)
        )

    async def exchange(self, node: Endpoint, message: Message, body: Sequence[Bytes]) -> Frame:
        async with self._slots[node]:
            connection = self._reuse(node) or await self._connect(node)
            try:
                reply = await connection.exchange(message, body)
            except BaseException:
                connection.close()
                raise
            self._idle[node].append(connection)
            return reply

    def close(self) -> None:
        for connections in self._idle.values():
            while connections:
                connections.pop().close()

    def _reuse(self, node: Endpoint) -> _Connection | None:
        idle = self._idle[node]
        while idle:
            connection = idle.pop()
            if connection.open:
                return connection
        return None

    async def _connect(self, node: Endpoint) -> _Connection:
        if not node.address:
            raise Absent("it has not reported an address yet")
        host, port, tls = protocol.parse_address(node.address)
        try:
            _, connection = await asyncio.get_running_loop().create_connection(
                lambda: _Connection(lambda: self.on_hangup(node)),
                host,
                port,
                ssl=self._tls_context() if tls else None,
            )
        except ConnectionRefusedError as error:
            raise Absent(f"nothing listens at {node.address}") from error
        except OSError as error:
            raise Unreachable(f"cannot connect to {node.address}: {error}") from error
        try:
            await self._introduce(connection, node)
        except BaseException:
            connection.close()
            raise
        return connection

    async def _introduce(self, connection: _Connection, node: Endpoint) -> None:
        greeting, _ = await connection.receive()
        if greeting.get("protocol") != protocol.VERSION:
            raise Absent(f"{node.address} does not speak node protocol {protocol.VERSION}")
        if node.disk is not None and greeting.get("disk") != node.disk:
            raise Absent(f"another disk answers at {node.address}")
        answer = protocol.proof(self._token, str(greeting.get("challenge")))
        verdict, _ = await connection.exchange({"proof": answer})
        if "error" in verdict:
            raise Denied(f"the node at {node.address} has another cluster token")

    def _tls_context(self) -> ssl.SSLContext:
        if self._tls is None:
            self._tls = ssl.create_default_context(cafile=self._tls_ca)
        return self._tls
