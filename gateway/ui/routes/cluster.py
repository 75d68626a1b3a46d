"""The pages on the whole cluster: overview, what-if and repairs."""

from typing import Annotated

from fastapi import APIRouter, Query, Request, Response

from gateway.cluster.status import ClusterStatus
from gateway.dependencies import TheGateway
from gateway.ui import links
from gateway.ui.guards import Caller
from gateway.ui.pages import redirect, render

router = APIRouter()

Names = Annotated[list[str], Query(default_factory=list)]

_REPAIRS_IN_OVERVIEW = 5
_REPAIRS_LISTED = 100


@router.get("/")
async def show_overview(request: Request, gateway: TheGateway, who: Caller) -> Response:
    if who.buckets is not None:
        return redirect(links.page("buckets"))
    status = await gateway.operations.status(who)
    repairs = await gateway.operations.repairs(who, _REPAIRS_IN_OVERVIEW)
    wait = _seconds_until_repair(status, gateway.store.runtime.now())
    return render(request, "overview.html", status=status, repairs=repairs, wait=wait)


@router.get("/what-if")
async def show_what_if(
    request: Request, gateway: TheGateway, who: Caller, node: Names, rack: Names
) -> Response:
    status = await gateway.operations.status(who)
    outcome = await gateway.operations.what_if(who, node, rack) if node or rack else None
    return render(request, "what_if.html", status=status, outcome=outcome, nodes=node, racks=rack)


@router.get("/repairs")
async def show_repairs(request: Request, gateway: TheGateway, who: Caller) -> Response:
    status = await gateway.operations.status(who)
    repairs = await gateway.operations.repairs(who, _REPAIRS_LISTED)
    return render(request, "repairs.html", status=status, repairs=repairs)


@router.post("/scrub")
async def start_scrub(gateway: TheGateway, who: Caller) -> Response:
    await gateway.operations.start_scrub(who, dry_run=False, wait=False)
    return redirect(links.page())


def _seconds_until_repair(status: ClusterStatus, now: float) -> float:
    """A node that is down is given time to return, unless it is being drained."""
    starts = [
        node.down_since + status.repair.starts_after_seconds if node.shards_left is None else now
        for node in status.nodes
        if node.down_since is not None
    ]
    return max(min(starts, default=now) - now, 0)
