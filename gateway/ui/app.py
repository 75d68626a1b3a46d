"""The dashboard application."""

from fastapi import Depends, FastAPI, Response
from fastapi.staticfiles import StaticFiles

from gateway.core import Gateway
from gateway.ui import failures, links
from gateway.ui.guards import signed_in
from gateway.ui.pages import redirect
from gateway.ui.routes import buckets, cluster, login, objects


def create_ui_app(gateway: Gateway) -> FastAPI:
    app = FastAPI(openapi_url=None, redirect_slashes=False)
    app.state.gateway = gateway
    failures.install(app)
    app.include_router(login.router, prefix="/ui")
    for part in (cluster, buckets, objects):
        app.include_router(part.router, prefix="/ui", dependencies=[Depends(signed_in)])
    app.mount("/ui/static", StaticFiles(directory=links.STATIC))

    @app.get("/ui")
    async def add_slash() -> Response:
        return redirect(links.page())

    return app
