"""What gateway and node processes both need at start."""

import errno
import os
import resource
import signal
import socket
import ssl
import sys
import threading
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

from nodes.errors import StartupError

_WANTED_DESCRIPTORS = 65_536


def listen(host: str, port: int) -> socket.socket:
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    try:
        return socket.create_server((host, port), family=family, backlog=2048)
    except (OSError, OverflowError) as error:
        if isinstance(error, OSError) and error.errno == errno.EADDRINUSE:
            raise StartupError(f"port {port} is in use; choose another with --port") from error
        raise StartupError(f"cannot listen on {host} port {port}: {error}") from error


def server_tls(cert: Path | None, key: Path | None) -> ssl.SSLContext | None:
    if cert is None and key is None:
        return None
    if cert is None:
        raise StartupError("--tls-key needs --tls-cert")
    context = ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
    try:
        context.load_cert_chain(cert, key)
    except OSError as error:
        raise StartupError(f"cannot load the TLS certificate {cert} or its key: {error}") from error
    return context


def raise_descriptor_limit() -> None:
    soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    wanted = _WANTED_DESCRIPTORS if hard < 0 else min(hard, _WANTED_DESCRIPTORS)
    with suppress(ValueError, OSError):
        resource.setrlimit(resource.RLIMIT_NOFILE, (max(soft, wanted), hard))


def run_as_child(serve: Callable[[str], None]) -> None:
    """Runs a server that a supervisor started, with settings from the first line of stdin.

    The pipe keeps secrets off the command line, and its closing tells us that the supervisor
    has died, however it died.
    """

    def stop_with_parent() -> None:
        while os.read(sys.stdin.fileno(), 4096):
            pass
        os.kill(os.getpid(), signal.SIGTERM)

    settings = sys.stdin.readline()
    threading.Thread(target=stop_with_parent, daemon=True).start()
    try:
        serve(settings)
    except StartupError as error:
        sys.exit(f"error: {error}")
