"""What an object or a bucket is, in the form that both the catalog and the nodes keep.

A record is stored in the label of one stripe, its anchor, so that the nodes alone can say
what they hold. docs/formats.md lists the fields.
"""

import json
from dataclasses import dataclass, field
from typing import Any, NamedTuple, Self

from gateway.errors import MetadataTooLarge, UnknownFormat
from gateway.limits import MAX_METADATA_BYTES

DEFAULT_CONTENT_TYPE = "application/octet-stream"
_RECORD_VERSION = 1

compact_json = json.JSONEncoder(separators=(",", ":")).encode


def check_version(record: dict[str, Any]) -> None:
    if record.get("version") != _RECORD_VERSION:
        raise UnknownFormat(
            f"the {record.get('kind')} record has version {record.get('version')}, and this "
            f"release reads version {_RECORD_VERSION}; upgrade lrcstore"
        )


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
        parts = {"headers": self.headers, "metadata": self.metadata, "tags": self.tags}
        return {name: values for name, values in parts.items() if values}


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
    head_code: str | None = None
    """Set if the head is the first segment, with a code of its own that the anchor shares."""

    def to_record(self) -> dict[str, Any]:
        return {
            "kind": "object",
            "version": _RECORD_VERSION,
            "bucket": self.bucket,
            "key": self.key,
            "size": self.size,
            "etag": self.etag,
            "modified": self.modified,
            "revision": self.revision,
            "segments": self.segments,
            "attributes": self.attributes.to_record(),
            "checksums": self.checksums,
            "parts": self.parts,
            "upload": self.upload,
            "head": self.head,
            "head_code": self.head_code,
        }

    @classmethod
    def from_record(cls, record: dict[str, Any]) -> Self:
        check_version(record)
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
            head_code=record["head_code"],
        )


@dataclass(frozen=True)
class Bucket:
    name: str
    created: int
    """Microseconds since 1970."""
    code: str | None = None
    revision: int = 0

    def to_record(self) -> dict[str, Any]:
        return {
            "kind": "bucket",
            "version": _RECORD_VERSION,
            "name": self.name,
            "created": self.created,
            "code": self.code,
            "revision": self.revision,
        }

    @classmethod
    def from_record(cls, record: dict[str, Any]) -> Self:
        check_version(record)
        return cls(record["name"], record["created"], record["code"], record["revision"])
