"""The dashboard's two cookies: the session, and the login form's CSRF token before it."""

from typing import Literal

from fastapi import Request, Response

from gateway.core import Gateway
from gateway.ui.sessions import LIFETIME_SECONDS

Purpose = Literal["session", "login"]


def read(request: Request, purpose: Purpose) -> str:
    return request.cookies.get(_name(request, purpose), "")


def write(request: Request, response: Response, purpose: Purpose, value: str) -> None:
    """An empty value removes the cookie."""
    # Behind a proxy that ends TLS, only the browser's Origin shows that there was any.
    origin = request.headers.get("origin", "")
    response.set_cookie(
        _name(request, purpose),
        value,
        max_age=LIFETIME_SECONDS if value else 0,
        path="/ui",
        secure=request.scope["scheme"] == "https" or origin.startswith("https://"),
        httponly=True,
        samesite="lax",
    )


def _name(request: Request, purpose: Purpose) -> str:
    """Browsers share cookies between the ports of a host, which may serve different clusters."""
    gateway: Gateway = request.app.state.gateway
    return f"lrcstore-{purpose}-{gateway.store.members.cluster_id[:8]}"
