"""Runs a gateway on uvicorn."""

import gc
import logging
import signal
import socket
import sys
from typing import Any

import uvicorn
import uvloop

from gateway.app import GatewayApp
from gateway.connection import bounded_connection
from gateway.core import Gateway
from gateway.settings import GatewaySettings
from nodes import logs, process
from nodes.errors import StartupError
from storage import CodeError, parse_code
from storage.gf.heap import keep_freed_memory

log = logging.getLogger(__name__)

_KEPT_MEMORY_BYTES = 128 * 2**20
_ALLOCATIONS_PER_COLLECTION = 10_000
_SHUTDOWN_SECONDS = 5
_KEEP_ALIVE_SECONDS = 75


def serve(settings: GatewaySettings) -> None:
    """Runs until SIGINT or SIGTERM. Raises StartupError when it cannot start."""
    logs.configure("gateway", settings.log_level)
    process.raise_descriptor_limit()
    keep_freed_memory(_KEPT_MEMORY_BYTES)
    tls: dict[str, Any] = {}
    if process.server_tls(settings.tls_cert, settings.tls_key) is not None:
        tls = {"ssl_certfile": settings.tls_cert, "ssl_keyfile": settings.tls_key}
    if settings.code is not None:
        try:
            parse_code(settings.code)
        except CodeError as error:
            raise StartupError(str(error)) from error
    with process.listen(settings.host, settings.port) as listener:
        uvloop.run(_serve(Gateway(settings), listener, tls))


async def _serve(gateway: Gateway, listener: socket.socket, tls: dict[str, Any]) -> None:
    config = uvicorn.Config(
        GatewayApp(gateway),
        http=bounded_connection(gateway.settings.body_timeout),
        ws="none",
        lifespan="off",
        log_config=None,
        access_log=False,
        server_header=False,
        timeout_keep_alive=_KEEP_ALIVE_SECONDS,
        timeout_graceful_shutdown=_SHUTDOWN_SECONDS,
        **tls,
    )
    server = uvicorn.Server(config)
    # uvicorn raises a signal again once it has stopped; these let our own shutdown finish.
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda *_: setattr(server, "should_exit", True))
    # The catalog's threads give up the GIL at every statement, and must get it back soon.
    sys.setswitchinterval(0.0005)
    # Requests make few cycles, so the collector's default pace only costs time.
    gc.freeze()
    gc.set_threshold(_ALLOCATIONS_PER_COLLECTION)
    try:
        await gateway.start()
        log.info("listening on %s port %d", gateway.settings.host, gateway.settings.port)
        await server.serve([listener])
    finally:
        await gateway.stop()
