"""The routes for operators: status, what-if, repairs, scrubs, drains and recodes."""

from http import HTTPStatus
from typing import Annotated

from fastapi import APIRouter, Query
from pydantic import BaseModel

from gateway.catalog import repairs
from gateway.catalog.recodes import Recode
from gateway.catalog.repairs import Repair
from gateway.catalog.scrubs import Scrub
from gateway.cluster.status import ClusterStatus
from gateway.cluster.what_if import WhatIf
from gateway.dependencies import TheGateway
from gateway.rest.dependencies import Caller, Serial

router = APIRouter(tags=["cluster"])

Names = Annotated[list[str], Query(default_factory=list)]


class RepairList(BaseModel):
    repairs: list[Repair]


class RecodeList(BaseModel):
    recodes: list[Recode]


@router.get("/cluster")
async def get_cluster(gateway: TheGateway, who: Caller) -> ClusterStatus:
    return await gateway.operations.status(who)


@router.get("/cluster/what-if")
async def get_what_if(gateway: TheGateway, who: Caller, node: Names, rack: Names) -> WhatIf:
    """What would be degraded or lost without these nodes and racks. Changes nothing."""
    return await gateway.operations.what_if(who, node, rack)


@router.get("/repairs")
async def list_repairs(
    gateway: TheGateway, who: Caller, limit: Annotated[int, Query(ge=1, le=repairs.KEPT)] = 100
) -> RepairList:
    """The latest repairs, newest first."""
    return RepairList(repairs=await gateway.operations.repairs(who, limit))


@router.post("/scrub")
async def start_scrub(
    gateway: TheGateway, who: Caller, wait: bool = False, dry_run: bool = False
) -> Scrub:
    """Has the nodes read every shard. A dry run names the bad ones and repairs nothing."""
    return await gateway.operations.start_scrub(who, dry_run=dry_run, wait=wait)


@router.get("/scrub/{scrub_id}")
async def get_scrub(gateway: TheGateway, who: Caller, scrub_id: Serial) -> Scrub:
    return await gateway.operations.scrub(who, scrub_id)


@router.put("/nodes/{node}/drain", status_code=HTTPStatus.NO_CONTENT)
async def start_drain(gateway: TheGateway, who: Caller, node: str) -> None:
    """Moves every shard off a node. For one that is down, repair starts without waiting."""
    await gateway.operations.set_draining(who, node, True)


@router.delete("/nodes/{node}/drain", status_code=HTTPStatus.NO_CONTENT)
async def cancel_drain(gateway: TheGateway, who: Caller, node: str) -> None:
    await gateway.operations.set_draining(who, node, False)


@router.post("/recodes", status_code=HTTPStatus.ACCEPTED)
async def start_recode(
    gateway: TheGateway, who: Caller, bucket: str, code: str, prefix: str = ""
) -> Recode:
    """Moves the objects that are there now to another code, in the background."""
    return await gateway.operations.start_recode(who, bucket, prefix, code)


@router.get("/recodes")
async def list_recodes(gateway: TheGateway, who: Caller) -> RecodeList:
    return RecodeList(recodes=await gateway.operations.recodes(who))


@router.get("/recodes/{recode_id}")
async def get_recode(gateway: TheGateway, who: Caller, recode_id: Serial) -> Recode:
    return await gateway.operations.recode(who, recode_id)


@router.delete("/recodes/{recode_id}", status_code=HTTPStatus.NO_CONTENT)
async def cancel_recode(gateway: TheGateway, who: Caller, recode_id: Serial) -> None:
    await gateway.operations.cancel_recode(who, recode_id)
