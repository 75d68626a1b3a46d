"""Errors as pages, or as one line of text for the script that sends uploads."""

from http import HTTPStatus

from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from fastapi.responses import PlainTextResponse
from starlette.exceptions import HTTPException

from gateway.errors import StoreError
from gateway.ui import links
from gateway.ui.guards import NoSession
from gateway.ui.pages import redirect, render
from nodes.logs import request_id


def install(app: FastAPI) -> None:
    @app.exception_handler(NoSession)
    async def stranger(request: Request, error: NoSession) -> Response:
        if request.method == "PUT":
            return _failure(request, error.status, str(error))
        path, query = request.scope["path"], request.scope["query_string"].decode("latin-1")
        wanted = f"{path}?{query}" if query else path
        return_to = wanted if request.method == "GET" and wanted != links.page() else None
        return redirect(links.page("login", next=return_to))

    @app.exception_handler(StoreError)
    async def refused(request: Request, error: StoreError) -> Response:
        return _failure(request, error.status, str(error))

    @app.exception_handler(RequestValidationError)
    async def malformed(request: Request, error: RequestValidationError) -> Response:
        faults = (f"the address's {fault['loc'][-1]}: {fault['msg']}" for fault in error.errors())
        return _failure(request, HTTPStatus.BAD_REQUEST, "; ".join(faults))

    @app.exception_handler(HTTPException)
    async def unrouted(request: Request, error: HTTPException) -> Response:
        return _failure(request, error.status_code, "the dashboard has no such page")

    @app.exception_handler(Exception)
    async def crashed(request: Request, error: Exception) -> Response:
        reason = "the gateway met a fault of its own; its log has the details"
        return _failure(request, HTTPStatus.INTERNAL_SERVER_ERROR, reason)


def _failure(request: Request, status: int, reason: str) -> Response:
    if request.method == "PUT":
        return PlainTextResponse(reason, status)
    title = HTTPStatus(status).phrase
    return render(
        request, "error.html", status, title=title, reason=reason, request_id=request_id.get()
    )
