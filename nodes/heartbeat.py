"""A node's link to the gateways: it reports itself, and learns its cluster and its peers."""

import asyncio
import http.client
import json
import logging
import ssl
import threading
from collections import deque
from collections.abc import Callable, Sequence
from contextlib import suppress
from http import HTTPStatus
from pathlib import Path
from urllib.parse import urlsplit

from nodes.errors import StartupError, Unreachable
from nodes.protocol import Endpoint, Message
from nodes.report import HEARTBEAT_PATH, NodeReport

log = logging.getLogger(__name__)

_TIMEOUT_SECONDS = 8
_REFUSALS = (HTTPStatus.BAD_REQUEST, HTTPStatus.UNAUTHORIZED, HTTPStatus.CONFLICT)


def _connection(url: str, tls_ca: Path | None) -> http.client.HTTPConnection:
    # The standard library's client, because importing a better one would double a node's size.
    parts = urlsplit(url)
    with suppress(ValueError, http.client.InvalidURL):
        if parts.hostname and parts.scheme == "http":
            return http.client.HTTPConnection(parts.hostname, parts.port, _TIMEOUT_SECONDS)
        if parts.hostname and parts.scheme == "https":
            context = ssl.create_default_context(cafile=tls_ca)
            return http.client.HTTPSConnection(
                parts.hostname, parts.port, timeout=_TIMEOUT_SECONDS, context=context
            )
    raise StartupError(f"{url!r} is not a gateway address such as http://host:9400")


class GatewayLink:
    """Talks to one gateway for as long as it answers, then to the next."""

    def __init__(
        self,
        gateways: Sequence[str],
        token: str,
        tls_ca: Path | None,
        report: Callable[[], NodeReport],
    ) -> None:
        self._gateways = deque(_connection(url, tls_ca) for url in gateways)
        self._headers = {"Authorization": f"Bearer {token}", "Content-Type": "application/json"}
        self._report = report
        self._lock = threading.Lock()
        self._peers: dict[str, str] = {}
        self.local_host: str | None = None
        """Our own address as the network to the gateway sees it."""

    def beat(self, *, want_peers: bool = False) -> str:
        """Returns the cluster's id. Raises Unreachable, or StartupError when we are refused."""
        problems = []
        with self._lock:
            for _ in self._gateways.copy():
                gateway = self._gateways[0]
                try:
                    reply = self._post(gateway, want_peers)
                except (OSError, http.client.HTTPException, ValueError) as error:
                    problems.append(f"{gateway.host}:{gateway.port}: {error}")
                    gateway.close()
                    self._gateways.rotate(-1)
                else:
                    self._peers = reply.get("peers") or self._peers
                    return str(reply["cluster"])
        raise Unreachable(f"no gateway took the heartbeat ({'; '.join(problems)})")

    async def find(self, disk: str, *, fresh: bool) -> Endpoint | None:
        if fresh:
            with suppress(Unreachable, StartupError):
                await asyncio.to_thread(self.beat, want_peers=True)
        address = self._peers.get(disk)
        return None if address is None else Endpoint(address, disk)

    def _post(self, gateway: http.client.HTTPConnection, want_peers: bool) -> Message:
        if gateway.sock is None:
            gateway.connect()
        self.local_host = gateway.sock.getsockname()[0]
        path = HEARTBEAT_PATH + ("?peers=true" if want_peers else "")
        gateway.request("POST", path, json.dumps(self._report().to_wire()).encode(), self._headers)
        response = gateway.getresponse()
        reply: Message = json.loads(response.read())
        if response.status in _REFUSALS:
            raise StartupError(f"the gateway refused this node: {reply.get('detail')}")
        if response.status != HTTPStatus.OK:
            raise ValueError(reply.get("detail", response.reason))
        return reply
