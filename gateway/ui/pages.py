"""Rendering a page, with the headers that keep it ours."""

from collections.abc import Callable
from http import HTTPStatus
from typing import Any

from fastapi import Request, Response
from fastapi.responses import HTMLResponse, RedirectResponse
from jinja2 import Environment, PackageLoader, StrictUndefined

from gateway.ui import links, wording

_POLICY = (
    "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; "
    "connect-src 'self'; form-action 'self'; base-uri 'none'; frame-ancestors 'none'"
)
_HEADERS = {
    "content-security-policy": _POLICY,
    "x-content-type-options": "nosniff",
    "referrer-policy": "same-origin",
    "cache-control": "no-store",
}


def _unbroken(words: Callable[[float], str]) -> Callable[[float], str]:
    return lambda figure: words(figure).replace(" ", "\N{NO-BREAK SPACE}")


_templates = Environment(
    loader=PackageLoader("gateway.ui"),
    autoescape=True,
    undefined=StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)
_templates.globals["links"] = links
_templates.filters.update(
    counted=wording.count,
    date=wording.date,
    decoder=wording.decoder,
    duration=_unbroken(wording.duration),
    header_text=wording.header_text,
    number=wording.number,
    size=_unbroken(wording.size),
    visible=wording.visible,
)


def render(
    request: Request, template: str, status_code: int = HTTPStatus.OK, /, **values: Any
) -> Response:
    session = getattr(request.state, "session", None)
    now = request.app.state.gateway.store.runtime.now()
    html = _templates.get_template(template).render(session=session, now=now, **values)
    return HTMLResponse(html, status_code, _HEADERS)


def redirect(address: str) -> Response:
    return RedirectResponse(address, HTTPStatus.SEE_OTHER)
