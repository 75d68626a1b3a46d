"""Signing in and out."""

import re
from http import HTTPStatus

from fastapi import APIRouter, Request, Response

from gateway.dependencies import TheGateway
from gateway.errors import Forbidden, Unauthenticated
from gateway.ui import cookies, links, sessions
from gateway.ui.guards import Caller, Form, check_csrf
from gateway.ui.pages import redirect, render

router = APIRouter()

_OUR_PAGE = re.compile(r"/ui(/[a-z0-9][a-z0-9.-]*)+(\?[!-~]*)?")


@router.get("/login")
async def show_login(request: Request) -> Response:
    return _login_page(request, HTTPStatus.OK)


@router.post("/login")
async def log_in(request: Request, gateway: TheGateway, form: Form) -> Response:
    access_key = form.get("access_key", "").strip()
    try:
        check_csrf(request, form, cookies.read(request, "login"))
        who = await gateway.keys.authenticate(access_key, form.get("secret_key", ""))
    except (Forbidden, Unauthenticated) as error:
        return _login_page(request, HTTPStatus.FORBIDDEN, str(error))
    response = redirect(_destination(request) or links.page())
    cookies.write(request, response, "session", sessions.begin(gateway, who))
    return response


@router.post("/logout")
async def log_out(request: Request, _: Caller) -> Response:
    response = redirect(links.page("login"))
    cookies.write(request, response, "session", "")
    return response


def _login_page(request: Request, status: int, problem: str | None = None) -> Response:
    # A token that is there already stays, or a second tab would spoil the form in the first.
    token = cookies.read(request, "login")
    if not sessions.is_csrf_token(token):
        token = sessions.new_csrf_token()
    action = links.page("login", next=_destination(request))
    response = render(request, "login.html", status, token=token, action=action, problem=problem)
    cookies.write(request, response, "login", token)
    return response


def _destination(request: Request) -> str | None:
    wanted = request.query_params.get("next", "")
    return wanted if _OUR_PAGE.fullmatch(wanted) else None
