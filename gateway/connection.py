"""uvicorn's HTTP connection, with bounds on what one client can make it hold."""

import asyncio

from uvicorn.protocols.http.httptools_impl import HttpToolsProtocol

MAX_HEAD_BYTES = 128 * 1024


def bounded_connection(stall_seconds: float) -> type[asyncio.Protocol]:
    class BoundedConnection(HttpToolsProtocol):
        _in_body = False
        _held_bytes = 0
        """Received since the last of a body: headers, or trailers."""
        _head_deadline: asyncio.TimerHandle | None = None
        _write_deadline: asyncio.TimerHandle | None = None

        def connection_made(self, transport: asyncio.Transport) -> None:  # type: ignore[override]
            super().connection_made(transport)
            self._head_deadline = self._deadline()

        def data_received(self, data: bytes) -> None:
            self._held_bytes += len(data)
            super().data_received(data)
            if self._held_bytes > MAX_HEAD_BYTES:
                self.send_400_response(f"A request's headers may take {MAX_HEAD_BYTES} bytes.")
            elif self._held_bytes and not self._in_body:
                self._head_deadline = self._head_deadline or self._deadline()

        def on_headers_complete(self) -> None:
            self._in_body, self._held_bytes = True, 0
            if self._head_deadline is not None:
                self._head_deadline.cancel()
                self._head_deadline = None
            super().on_headers_complete()

        def on_body(self, body: bytes) -> None:
            self._held_bytes = 0
            if not self.cycle.body:
                # Appending to empty bytes copies nothing, where a bytearray is copied in and out.
                self.cycle.body = b""  # type: ignore[assignment]
            super().on_body(body)

        def on_message_complete(self) -> None:
            self._in_body, self._held_bytes = False, 0
            super().on_message_complete()

        def pause_writing(self) -> None:
            super().pause_writing()
            self._write_deadline = self._deadline()

        def resume_writing(self) -> None:
            super().resume_writing()
            if self._write_deadline is not None:
                self._write_deadline.cancel()

        def connection_lost(self, exc: Exception | None) -> None:
            super().connection_lost(exc)
            for deadline in (self._head_deadline, self._write_deadline):
                if deadline is not None:
                    deadline.cancel()

        def _deadline(self) -> asyncio.TimerHandle:
            # Closing would wait for ever for the client to take what is buffered.
            return self.loop.call_later(stall_seconds, self.transport.abort)

    return BoundedConnection
