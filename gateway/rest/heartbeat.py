"""The one route that nodes call. It takes the cluster token, not access keys."""

from fastapi import Request, Response
from pydantic import TypeAdapter, ValidationError

from gateway.access import same_secret
from gateway.core import Gateway
from gateway.errors import InvalidInput, Unauthenticated
from gateway.manifest import compact_json
from nodes.report import NodeReport

_report = TypeAdapter(NodeReport)


async def heartbeat(request: Request) -> Response:
    gateway: Gateway = request.app.state.gateway
    if not same_secret(f"Bearer {gateway.token}", request.headers.get("authorization", "")):
        raise Unauthenticated("its cluster token is not this cluster's")
    try:
        report = _report.validate_json(await request.body())
        report.check()
    except ValidationError as error:
        raise InvalidInput("the body is not a node's report") from error
    except ValueError as error:
        raise InvalidInput(str(error)) from error
    members = gateway.store.members
    await members.heartbeat(report)
    reply: dict[str, object] = {"cluster": members.cluster_id}
    if request.query_params.get("peers"):
        await members.reload()
        reply["peers"] = {node.disk: node.address for node in members.members()}
    return Response(compact_json(reply), media_type="application/json")
