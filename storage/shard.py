"""The shard format: a header, a label, a checksum per block, then the payload.

docs/formats.md gives the byte layout.
"""

import re
import struct
from typing import NamedTuple, Self

from xxhash import xxh3_64_digest, xxh3_64_intdigest, xxh3_128_digest

MAGIC = b"LRCSHARD"
VERSION = 1
BLOCK_BYTES = 32 * 1024
CHECKSUM_BYTES = 8
MAX_FILE_BYTES = 16 * 1024 * 1024

# magic, version, position, label size, blob, offset, payload size, digest
_FIELDS = struct.Struct("<8sHHI16sQQ16s")
HEADER_BYTES = _FIELDS.size + CHECKSUM_BYTES

_NUMBER = "(0|[1-9][0-9]{0,%d})"
_NAME = re.compile(rf"([0-9a-f]{{32}})-{_NUMBER % 17}-{_NUMBER % 3}-([0-9a-f]{{8}})")

Bytes = bytes | bytearray | memoryview


class CorruptShard(Exception):
    """The bytes are not the shard that they were taken for."""


class ShardName(NamedTuple):
    """Names one file. Rebuilding or moving a shard makes a new `copy`, so no name is reused."""

    blob: str
    offset: int
    position: int
    copy: int

    def __str__(self) -> str:
        return f"{self.blob}-{self.offset}-{self.position}-{self.copy:08x}"

    @classmethod
    def parse(cls, text: str) -> Self:
        match = _NAME.fullmatch(text)
        if match is None:
            raise ValueError(f"{text[:100]!r} is not a shard name")
        return cls(match[1], int(match[2]), int(match[3]), int(match[4], 16))


class Header(NamedTuple):
    """Everything before the payload, verified."""

    size: int
    digest: bytes
    label: bytes
    checksums: bytes

    @property
    def payload_start(self) -> int:
        return HEADER_BYTES + len(self.label) + len(self.checksums)


def block_span(offset: int, length: int) -> range:
    """The blocks that hold `length` bytes of payload from `offset`."""
    return range(offset // BLOCK_BYTES, -(-(offset + length) // BLOCK_BYTES))


def block_checksums(name: ShardName, blocks: Bytes, first_block: int = 0) -> bytes:
    """Seeded by the block's place, so that right bytes from the wrong place do not pass."""
    seed = xxh3_64_intdigest(f"{name.blob}-{name.offset}-{name.position}".encode()) >> 1
    view = memoryview(blocks)
    return b"".join(
        [
            xxh3_64_digest(view[start : start + BLOCK_BYTES], seed + block)
            for block, start in enumerate(range(0, len(view), BLOCK_BYTES), first_block)
        ]
    )


def verify_blocks(name: ShardName, blocks: Bytes, checksums: Bytes, first_block: int = 0) -> None:
    if block_checksums(name, blocks, first_block) != checksums:
        raise CorruptShard("a block does not match its checksum")


def digest_of(checksums: Bytes) -> bytes:
    return xxh3_128_digest(checksums)


def build_header(name: ShardName, size: int, checksums: bytes, label: bytes) -> bytes:
    """All that precedes a payload of `size` bytes in its file."""
    blob, digest = bytes.fromhex(name.blob), digest_of(checksums)
    fields = _FIELDS.pack(
        MAGIC, VERSION, name.position, len(label), blob, name.offset, size, digest
    )
    return b"".join((fields, xxh3_64_digest(fields + label), label, checksums))


def header_length(start: Bytes, file_size: int) -> int:
    """How many bytes `parse_header` needs, from the first HEADER_BYTES of a file."""
    if len(start) < HEADER_BYTES:
        raise CorruptShard("the file is shorter than a header")
    magic, version, _, label_size, _, _, size, _ = _FIELDS.unpack_from(start)
    if magic != MAGIC:
        raise CorruptShard("the file does not start with the magic number")
    if version != VERSION:
        raise CorruptShard(f"format version {version} is unknown")
    length: int = HEADER_BYTES + label_size + CHECKSUM_BYTES * -(-size // BLOCK_BYTES)
    if length + size != file_size or file_size > MAX_FILE_BYTES:
        raise CorruptShard(f"the file has {file_size} bytes, its header says {length + size}")
    return length


def parse_header(name: ShardName, start: Bytes, file_size: int) -> Header:
    length = header_length(start, file_size)
    _, _, position, label_size, blob, offset, size, digest = _FIELDS.unpack_from(start)
    label = bytes(start[HEADER_BYTES : HEADER_BYTES + label_size])
    checksums = bytes(start[HEADER_BYTES + label_size : length])
    if xxh3_64_digest(bytes(start[: _FIELDS.size]) + label) != start[_FIELDS.size : HEADER_BYTES]:
        raise CorruptShard("the header does not match its checksum")
    if (blob.hex(), offset, position) != name[:3]:
        raise CorruptShard("the file holds another shard")
    if digest_of(checksums) != digest:
        raise CorruptShard("the block checksums do not match the digest")
    return Header(size, digest, label, checksums)


def verify_file(name: ShardName, content: Bytes) -> Header:
    header = parse_header(name, content, len(content))
    verify_blocks(name, memoryview(content)[header.payload_start :], header.checksums)
    return header
