"""What an object or a bucket is, in the form that both the catalog and the nodes keep.

A record is stored in the label of one stripe, its anchor, so that the nodes alone can say
what they hold. docs/formats.md lists the fields.
"""

import json
from dataclasses import dataclass, field
from typing import Any, NamedTuple, Self

from gateway.errors import MetadataTooLarge
from gateway.limits import MAX_METADATA_BYTES

DEFAULT_CONTENT_TYPE = "application/octet-stream"


compact_json = json.JSONEncoder(separators=(",", ":")).encode


@dataclass(frozen=True)
class Attributes:
    """What a user says about an object. Header and metadata names are in lower case."""

    headers: dict[str, str] = field(default_factory=dict)
    """Content-Type, Cache-Control and their like."""
    metadata: dict[str, str] = field(default_factory=dict)
    tags: dict[str, str] = field(default_factory=dict)

    @property
    def content_type(self) -> str:
        return self.headers.get("content-type", DEFAULT_CONTENT_TYPE)

    def check_size(self) -> None:
        size = sum(
            len(name + value) for part in vars(self).values() for name, value in part.items()
        )
        if size > MAX_METADATA_BYTES:
            raise MetadataTooLarge(
                f"metadata, tags and content headers may take {MAX_METADATA_BYTES} bytes "
                f"together; these take {size}"
            )

    def to_record(self) -> dict[str, Any]:
        return {name: values for name, values in vars(self).items() if values}


class Segment(NamedTuple):
    """A blob: bytes that one write stored. An object is its segments, end to end."""

    blob: str
    size: int


class Part(NamedTuple):
    """A part as it was uploaded. Recoding changes an object's segments but not its parts."""

    number: int
    size: int
    checksums: dict[str, str]


@dataclass(frozen=True, kw_only=True)
class Manifest:
    bucket: str
    key: str
    size: int
    etag: str
    """Without quotes."""
    modified: int
    """Microseconds since 1970."""
    revision: int = 0
    """Counts changes that keep `modified`: new tags, another code."""
    segments: tuple[Segment, ...]
    attributes: Attributes = field(default_factory=Attributes)
    checksums: dict[str, str] = field(default_factory=dict)
    """By lower-case algorithm name, as the client gave or asked for them."""
    parts: tuple[Part, ...] = ()
    upload: str | None = None
    """The multipart upload that made this object."""
    head: int = 0
    """How many leading bytes have stronger protection."""

    def to_record(self) -> dict[str, Any]:
        return {"kind": "object", **vars(self), "attributes": self.attributes.to_record()}

    @classmethod
    def from_record(cls, record: dict[str, Any]) -> Self:
        return cls(
            bucket=record["bucket"],
            key=record["key"],
            size=record["size"],
            etag=record["etag"],
            modified=record["modified"],
            revision=record["revision"],
            segments=tuple(Segment(*segment) for segment in record["segments"]),
            attributes=Attributes(**record["attributes"]),
            checksums=record["checksums"],
            parts=tuple(Part(*part) for part in record["parts"]),
            upload=record["upload"],
            head=record["head"],
        )


@dataclass(frozen=True)
class Bucket:
    name: str
    created: int
    """Microseconds since 1970."""
    code: str | None = None
    revision: int = 0

    def to_record(self) -> dict[str, Any]:
        return {"kind": "bucket", **vars(self)}

    @classmethod
    def from_record(cls, record: dict[str, Any]) -> Self:
        return cls(record["name"], record["created"], record["code"], record["revision"])
