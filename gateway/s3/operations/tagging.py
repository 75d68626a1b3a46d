"""GetObjectTagging, PutObjectTagging and DeleteObjectTagging."""

from dataclasses import replace
from http import HTTPStatus
from urllib.parse import parse_qsl

from starlette.responses import Response

from gateway.catalog.objects import StoredObject
from gateway.manifest import Manifest
from gateway.s3 import documents, payload
from gateway.s3.call import Call
from gateway.s3.errors import S3Error

_MAX_TAGS = 10
_MAX_KEY_CHARACTERS = 128
_MAX_VALUE_CHARACTERS = 256


async def get_object_tagging(call: Call) -> Response:
    tags = (await call.stat()).manifest.attributes.tags
    entries = [{"Key": key, "Value": value} for key, value in tags.items()]
    return documents.reply("Tagging", {"TagSet": {"Tag": entries}})


async def put_object_tagging(call: Call) -> Response:
    tag_set = (await payload.read_document(call, "Tagging")).find("TagSet")
    if tag_set is None:
        raise documents.Malformed("Tagging lacks TagSet")
    entries = [documents.texts(tag, "Key", "Value") for tag in tag_set]
    await _set_tags(call, _checked([(entry["Key"], entry["Value"]) for entry in entries]))
    return Response()


async def delete_object_tagging(call: Call) -> Response:
    await _set_tags(call, {})
    return Response(status_code=HTTPStatus.NO_CONTENT)


def parse_header(header: str) -> dict[str, str]:
    """x-amz-tagging, which is written like a query."""
    try:
        pairs = parse_qsl(
            header.encode("latin-1").decode(), keep_blank_values=True, errors="strict"
        )
    except UnicodeDecodeError as error:
        raise S3Error("InvalidTag", "tags must be valid UTF-8") from error
    return _checked(pairs)


async def _set_tags(call: Call, tags: dict[str, str]) -> None:
    def tagged(found: StoredObject) -> Manifest:
        return replace(found.manifest, attributes=replace(found.manifest.attributes, tags=tags))

    await call.amend(tagged)


def _checked(pairs: list[tuple[str, str]]) -> dict[str, str]:
    tags = dict(pairs)
    if len(tags) < len(pairs) or len(tags) > _MAX_TAGS:
        raise S3Error("InvalidTag", f"an object has up to {_MAX_TAGS} tags, each with its own key")
    for key, value in pairs:
        fits = 1 <= len(key) <= _MAX_KEY_CHARACTERS and len(value) <= _MAX_VALUE_CHARACTERS
        if not fits or documents.echo(key + value) != key + value:
            raise S3Error(
                "InvalidTag",
                f"a tag's key has 1 to {_MAX_KEY_CHARACTERS} characters and its value up to "
                f"{_MAX_VALUE_CHARACTERS}, none of them a control character",
            )
    return tags
