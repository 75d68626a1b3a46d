"""/v1/keys: access keys beside the gateway's own pair."""

from datetime import datetime
from http import HTTPStatus

from fastapi import APIRouter
from pydantic import BaseModel, ConfigDict, Field

from gateway.catalog.keys import AccessKey
from gateway.dependencies import TheGateway
from gateway.rest.dependencies import Caller
from gateway.web.times import as_date

router = APIRouter(tags=["keys"])


class KeyRequest(BaseModel):
    # A misspelt limit must not yield a key without it.
    model_config = ConfigDict(extra="forbid", strict=True)

    name: str = ""
    read_only: bool = False
    buckets: list[str] | None = Field(None, min_length=1, max_length=1000)


class KeyInfo(BaseModel):
    access_key: str
    name: str
    read_only: bool
    buckets: list[str] | None
    created: datetime


class NewKey(KeyInfo):
    secret_key: str


class KeyList(BaseModel):
    keys: list[KeyInfo]


def _fields(key: AccessKey) -> dict[str, object]:
    return vars(key) | {"created": as_date(key.created)}


@router.post("/keys", status_code=HTTPStatus.CREATED)
async def create_key(gateway: TheGateway, who: Caller, wanted: KeyRequest) -> NewKey:
    """The secret key is shown this once."""
    key = await gateway.keys.create(who, wanted.name, wanted.read_only, wanted.buckets)
    return NewKey.model_validate(_fields(key))


@router.get("/keys")
async def list_keys(gateway: TheGateway, who: Caller) -> KeyList:
    keys = await gateway.keys.load_all(who)
    return KeyList(keys=[KeyInfo.model_validate(_fields(key)) for key in keys])


@router.delete("/keys/{access_key}", status_code=HTTPStatus.NO_CONTENT)
async def delete_key(gateway: TheGateway, who: Caller, access_key: str) -> None:
    await gateway.keys.remove(who, access_key)
