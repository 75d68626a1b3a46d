"""Errors as application/problem+json, by RFC 9457."""

from collections.abc import Mapping
from http import HTTPStatus
from typing import Any

from fastapi import FastAPI, Request
from fastapi.exceptions import RequestValidationError
from fastapi.responses import Response
from pydantic import BaseModel
from starlette.exceptions import HTTPException
from starlette.routing import Match

from gateway.errors import RangeNotSatisfiable, StoreError
from gateway.manifest import compact_json
from nodes.logs import request_id

MEDIA_TYPE = "application/problem+json"


class Problem(BaseModel):
    title: str
    status: int
    detail: str
    request_id: str


RESPONSES: dict[int | str, dict[str, Any]] = {
    status: {
        "description": meaning,
        "content": {MEDIA_TYPE: {"schema": Problem.model_json_schema()}},
    }
    for status, meaning in (
        ("4XX", "The request is refused"),
        ("5XX", "The cluster cannot do it now"),
    )
}


def problem(status: int, detail: str, headers: Mapping[str, str] | None = None) -> Response:
    title = HTTPStatus(status).phrase
    body = Problem(title=title, status=status, detail=detail, request_id=request_id.get())
    return Response(compact_json(body.model_dump()), status, headers, MEDIA_TYPE)


def _allowed_methods(request: Request) -> list[str]:
    """Starlette names only those of the first route with this path."""
    return [
        method
        for method in ("GET", "HEAD", "PUT", "POST", "DELETE")
        if any(
            route.matches({**request.scope, "method": method})[0] is Match.FULL
            for route in request.app.routes
        )
    ]


def install(app: FastAPI) -> None:
    @app.exception_handler(StoreError)
    async def refused(request: Request, error: StoreError) -> Response:
        headers = {}
        if error.status == HTTPStatus.UNAUTHORIZED:
            headers["www-authenticate"] = 'Basic realm="lrcstore", charset="UTF-8"'
        elif error.status == HTTPStatus.SERVICE_UNAVAILABLE:
            headers["retry-after"] = "1"
        elif isinstance(error, RangeNotSatisfiable):
            headers["content-range"] = f"bytes */{error.size}"
        return problem(error.status, str(error), headers)

    @app.exception_handler(RequestValidationError)
    async def malformed(request: Request, error: RequestValidationError) -> Response:
        faults = (f"{fault['loc'][-1]!a}: {fault['msg']}" for fault in error.errors())
        return problem(HTTPStatus.BAD_REQUEST, "; ".join(faults))

    @app.exception_handler(HTTPException)
    async def unrouted(request: Request, error: HTTPException) -> Response:
        headers = error.headers
        if error.status_code == HTTPStatus.METHOD_NOT_ALLOWED:
            headers = {"allow": ", ".join(_allowed_methods(request))}
        return problem(error.status_code, f"{error.detail}; /v1/docs lists the routes", headers)

    @app.exception_handler(Exception)
    async def crashed(request: Request, error: Exception) -> Response:
        detail = "the gateway met a fault of its own; its log has the details under this request id"
        return problem(HTTPStatus.INTERNAL_SERVER_ERROR, detail)
