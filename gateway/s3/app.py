"""The S3 front as an ASGI application: authenticate, route, run, and word any failure."""

import logging

from starlette.responses import Response
from starlette.types import Message, Receive, Scope, Send

from gateway.core import Gateway
from gateway.errors import RangeNotSatisfiable, StoreError
from gateway.s3 import auth, documents, options, routes
from gateway.s3.call import Call
from gateway.s3.errors import STATUS_OF, code_of
from gateway.s3.request import Request, bucket_in_host
from nodes.logs import request_id

log = logging.getLogger(__name__)

_OWN_FAULT = "the gateway met a fault of its own; its log has the details under this request id"


class S3App:
    def __init__(self, gateway: Gateway) -> None:
        self._gateway = gateway
        self._domain = gateway.settings.domain

    def is_virtual_host(self, scope: Scope) -> bool:
        """Whether the host names a bucket, so that the whole path is a key."""
        return bucket_in_host(scope, self._domain) is not None

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        started = False

        async def send_with_id(message: Message) -> None:
            nonlocal started
            if not started:
                started = True
                message["headers"].append((b"x-amz-request-id", request_id.get().encode()))
            await send(message)

        try:
            response = await self._answer(Request(scope, receive, self._domain))
            await response(scope, receive, send_with_id)
        except Exception as error:
            if started:
                raise
            await _refusal(error, scope)(scope, receive, send_with_id)

    async def _answer(self, request: Request) -> Response:
        gateway = self._gateway
        who, chain = await auth.authenticate(request, gateway.keys, gateway.store.runtime.now())
        handler = routes.handler_for(request)
        options.refuse_unsupported(request)
        return await handler(Call(gateway, request, who, chain))


def _refusal(error: Exception, scope: Scope) -> Response:
    if not isinstance(error, StoreError):
        log.error("an S3 request failed", exc_info=error)
        error = StoreError(_OWN_FAULT)
    code = code_of(error)
    fields = {
        "Code": code,
        "Message": documents.echo(str(error)),
        "Resource": documents.echo(scope["path"]),
        "RequestId": request_id.get(),
    }
    body = documents.render("Error", fields, namespace=None)
    response = Response(body, STATUS_OF[code], media_type="application/xml")
    if isinstance(error, RangeNotSatisfiable):
        response.headers["content-range"] = f"bytes */{error.size}"
    return response
