"""The REST application."""

from fastapi import FastAPI
from fastapi_offline import FastAPIOffline

from gateway.core import Gateway
from gateway.rest import buckets, cluster, keys, monitoring, objects, problems
from gateway.rest.heartbeat import heartbeat
from nodes.report import HEARTBEAT_PATH


def create_rest_app(gateway: Gateway) -> FastAPI:
    app: FastAPI = FastAPIOffline(
        title="lrcstore",
        version="1",
        docs_url="/v1/docs",
        redoc_url=None,
        openapi_url="/v1/openapi.json",
        static_url="/v1/docs-assets",
        swagger_ui_oauth2_redirect_url="/v1/docs/oauth2-redirect",
        swagger_ui_parameters={"validatorUrl": None},
        redirect_slashes=False,
    )
    app.state.gateway = gateway
    problems.install(app)
    app.add_route(HEARTBEAT_PATH, heartbeat, methods=["POST"], include_in_schema=False)
    for part in (objects, buckets, cluster, keys, monitoring):
        app.include_router(part.router, prefix="/v1", responses=problems.RESPONSES)
    return app
