"""What the routes of both FastAPI fronts are given."""

from typing import Annotated

from fastapi import Depends, Request

from gateway.core import Gateway


async def _gateway(request: Request) -> Gateway:
    gateway: Gateway = request.app.state.gateway
    return gateway


TheGateway = Annotated[Gateway, Depends(_gateway)]
