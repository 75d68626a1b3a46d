"""One port, three fronts: /v1/ is REST, /ui/ is the dashboard, and the rest belongs to S3."""

import logging
import random
import time
from functools import cache
from http import HTTPStatus

from prometheus_client import Histogram
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from gateway import metrics
from gateway.core import Gateway
from gateway.rest.app import create_rest_app
from gateway.s3.app import S3App
from gateway.ui.app import create_ui_app
from nodes.logs import request_id

log = logging.getLogger(__name__)

_METHODS = ("GET", "HEAD", "PUT", "POST", "DELETE")


class GatewayApp:
    def __init__(self, gateway: Gateway) -> None:
        self._s3 = S3App(gateway)
        self._fronts: dict[str, ASGIApp] = {
            "rest": create_rest_app(gateway),
            "ui": create_ui_app(gateway),
            "s3": self._s3,
        }

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        started, status, front = time.perf_counter(), 500, self._front_of(scope)
        this_id = f"{random.getrandbits(64):016x}"
        request_id.set(this_id)

        async def send_with_id(message: Message) -> None:
            nonlocal status
            if message["type"] == "http.response.start":
                status = message["status"]
                headers = [*message.get("headers", ()), (b"x-request-id", this_id.encode())]
                # A client refused before its 100 Continue never sends the body we would await.
                if status >= 300 and any(name == b"expect" for name, _ in scope["headers"]):
                    headers.append((b"connection", b"close"))
                message = {**message, "headers": headers}
            await send(message)

        try:
            await self._fronts[front](scope, receive, send_with_id)
        finally:
            _observe(scope, front, status, time.perf_counter() - started)

    def _front_of(self, scope: Scope) -> str:
        first = scope["path"][1:].partition("/")[0]
        if first in ("v1", "ui") and not self._s3.is_virtual_host(scope):
            return "rest" if first == "v1" else "ui"
        return "s3"


@cache
def _series(front: str, method: str, status: int) -> Histogram:
    return metrics.requests.labels(front, method, int(status))


def _observe(scope: Scope, front: str, status: int, seconds: float) -> None:
    method = scope["method"] if scope["method"] in _METHODS else "OTHER"
    _series(front, method, status).observe(seconds)
    # S3 clients probe for features as a matter of course, and health is polled while we start.
    routine = status == HTTPStatus.NOT_IMPLEMENTED or scope["path"] == "/v1/health"
    level = logging.WARNING if status >= 500 and not routine else logging.DEBUG
    if log.isEnabledFor(level):
        # No query and no headers: signatures and keys travel there.
        fields = {"path": scope["path"], "status": status, "seconds": round(seconds, 4)}
        log.log(level, "%s %s", front, method, extra={"fields": fields})
