"""A stripe as the gateway knows it: its geometry, and where each shard is."""

import json
from collections.abc import Container, Mapping
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import Any, NamedTuple, Self

from gateway.manifest import compact_json
from storage.code import Code
from storage.document import Document
from storage.limits import MAX_SHARDS
from storage.shard import MAX_FILE_BYTES, ShardName
from storage.stripe import Layout

_LABEL_VERSION = 1


class StripeKey(NamedTuple):
    blob: str
    start: int


BEFORE_ALL_STRIPES = StripeKey("0" * 32, -1)


class Shard(NamedTuple):
    digest: bytes
    node: int | None = None
    """None: no node has taken it yet."""
    copy: int = 0
    sound: bool = False
    """False until it is stored, and again once its file is found missing or corrupt."""


class Copy(NamedTuple):
    """One file on one node."""

    node: int
    name: ShardName


@dataclass(frozen=True)
class Stripe:
    blob: str
    start: int
    """Where in its blob the stripe begins."""
    size: int
    piece_size: int
    code: Code
    shards: Mapping[int, Shard]
    """By position; those that are zero by construction have no entry."""
    exposed: bool = False
    """Whether losing one rack could lose it."""

    @property
    def key(self) -> StripeKey:
        return StripeKey(self.blob, self.start)

    @cached_property
    def layout(self) -> Layout:
        return self.code.layout(self.size, piece_size=self.piece_size)

    def name(self, position: int, copy: int | None = None) -> ShardName:
        copy = self.shards[position].copy if copy is None else copy
        return ShardName(self.blob, self.start, position, copy)

    def holders(self) -> dict[int, int]:
        """The node of each position that has one."""
        return {at: shard.node for at, shard in self.shards.items() if shard.node is not None}

    def missing(self, absent_nodes: Container[int | None]) -> frozenset[int]:
        return frozenset(
            [
                at
                for at, shard in self.shards.items()
                if not shard.sound or shard.node in absent_nodes
            ]
        )

    def holding(self, copies: list[Copy]) -> Self:
        """This stripe once `copies` have taken their positions."""
        shards = dict(self.shards)
        for node, name in copies:
            shards[name.position] = Shard(shards[name.position].digest, node, name.copy, True)
        return replace(self, shards=shards)

    def label(self, record: dict[str, Any] | None) -> bytes:
        """What each shard says of its stripe. An anchor adds an object's or a bucket's record."""
        return compact_json(
            {
                "version": _LABEL_VERSION,
                "size": self.size,
                "piece_size": self.piece_size,
                "code": _record_of(self.code),
                "digests": {at: shard.digest.hex() for at, shard in sorted(self.shards.items())},
                "record": record,
            }
        ).encode()


@lru_cache(maxsize=64)
def _record_of(code: Code) -> dict[str, Any]:
    return code.to_record()


class Label(NamedTuple):
    size: int
    piece_size: int
    code: dict[str, Any]
    digests: dict[int, bytes]
    record: dict[str, Any] | None

    @classmethod
    def parse(cls, label: bytes) -> Self:
        """Raises ValueError."""
        try:
            content = json.loads(label)
        except RecursionError as error:
            raise ValueError("the label is nested too deeply") from error
        fields = Document(content)
        fields.require_version(_LABEL_VERSION)
        texts = Document(fields.get("digests", dict))
        return cls(
            fields.integer("size", 0, MAX_SHARDS * MAX_FILE_BYTES),
            fields.integer("piece_size", 0, MAX_FILE_BYTES),
            fields.get("code", dict),
            {int(at): bytes.fromhex(texts.get(at, str)) for at in content["digests"]},
            None if content.get("record") is None else fields.get("record", dict),
        )
