"""S3's additional checksums: computing them, joining those of parts, and naming them.

A checksum is kept as S3 shows it, in base64. That of a multipart object is either FULL_OBJECT,
the same as if it had come in one piece, or COMPOSITE, a hash of the parts' that ends in -COUNT.
"""

import base64
import hashlib
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any, NamedTuple, Protocol

import xxhash
from awscrt import checksums as crt

from gateway.s3.errors import S3Error, shown
from storage.shard import Bytes

HEADER_PREFIX = "x-amz-checksum-"
DEFAULT_ALGORITHM = "crc64nvme"
FULL_OBJECT, COMPOSITE = "FULL_OBJECT", "COMPOSITE"


class Hasher(Protocol):
    def update(self, data: Any, /) -> None: ...
    def digest(self) -> bytes: ...


class _Crc(NamedTuple):
    size: int
    extend: Callable[[Bytes, int], int]
    combine: Callable[[int, int, int], int]


class _CrcHasher:
    def __init__(self, crc: _Crc) -> None:
        self._crc = crc
        self._value = 0

    def update(self, data: Bytes, /) -> None:
        self._value = self._crc.extend(data, self._value)

    def digest(self) -> bytes:
        return self._value.to_bytes(self._crc.size)


_CRCS = {
    "crc32": _Crc(4, crt.crc32, crt.combine_crc32),
    "crc32c": _Crc(4, crt.crc32c, crt.combine_crc32c),
    "crc64nvme": _Crc(8, crt.crc64nvme, crt.combine_crc64nvme),
}
HASHERS: dict[str, Callable[[], Hasher]] = {
    **{name: partial(_CrcHasher, crc) for name, crc in _CRCS.items()},
    "md5": partial(hashlib.md5, usedforsecurity=False),
    "sha1": partial(hashlib.sha1, usedforsecurity=False),
    "sha256": hashlib.sha256,
    "sha512": hashlib.sha512,
    "xxhash64": xxhash.xxh64,
    "xxhash3": xxhash.xxh3_64,
    "xxhash128": xxhash.xxh3_128,
}
ALGORITHM_OF_HEADER = {HEADER_PREFIX + name: name for name in HASHERS}
ALGORITHM_OF_FIELD = {f"Checksum{name.upper()}": name for name in HASHERS}


def algorithm_named(text: str | None) -> str | None:
    if text is not None and text.lower() not in HASHERS:
        known = ", ".join(HASHERS).upper()
        raise S3Error("InvalidRequest", f"{shown(text)} is not a checksum algorithm: use {known}")
    return text and text.lower()


def in_headers(headers: Mapping[str, str]) -> dict[str, str]:
    return {ALGORITHM_OF_HEADER[n]: headers[n] for n in headers.keys() & ALGORITHM_OF_HEADER.keys()}


def encode(digest: bytes) -> str:
    return base64.b64encode(digest).decode()


def verify(algorithm: str, promised: str, actual: str) -> None:
    if promised == actual:
        return
    if len(promised) != len(actual):
        raise S3Error("InvalidRequest", f"{shown(promised)} is not a {algorithm.upper()} in base64")
    raise S3Error("BadDigest", f"the data does not match its {algorithm.upper()}; nothing changed")


def multipart_type(algorithm: str, wanted: str | None) -> str:
    """Only CRCs can be joined into that of the whole, and S3 has no composite CRC64NVME."""
    possible = [COMPOSITE] * (algorithm != "crc64nvme") + [FULL_OBJECT] * (algorithm in _CRCS)
    if wanted is not None and wanted not in possible:
        raise S3Error(
            "InvalidRequest",
            f"the checksum type for {algorithm.upper()} is {' or '.join(possible)}, "
            f"not {shown(wanted)}",
        )
    return wanted or possible[0]


def join(algorithm: str, kind: str, parts: Sequence[tuple[str, int]]) -> str:
    """The checksum of an object, from the checksum and the size of each part."""
    digests = [(base64.b64decode(checksum), size) for checksum, size in parts]
    if kind == COMPOSITE:
        hasher = HASHERS[algorithm]()
        hasher.update(b"".join(digest for digest, _ in digests))
        return f"{encode(hasher.digest())}-{len(parts)}"
    crc, whole = _CRCS[algorithm], 0
    for digest, size in digests:
        whole = crc.combine(whole, int.from_bytes(digest), size)
    return encode(whole.to_bytes(crc.size))


def without_count(checksum: str) -> str:
    return checksum.partition("-")[0]


def type_of(checksums: Mapping[str, str]) -> str | None:
    if not checksums:
        return None
    return COMPOSITE if any("-" in value for value in checksums.values()) else FULL_OBJECT


def as_headers(checksums: Mapping[str, str], kind: str | None = None) -> dict[str, str]:
    headers = {HEADER_PREFIX + name: value for name, value in checksums.items()}
    return headers | {"x-amz-checksum-type": kind} if headers and kind else headers


def as_fields(checksums: Mapping[str, str], kind: str | None = None) -> dict[str, str | None]:
    fields = {f"Checksum{name.upper()}": value for name, value in checksums.items()}
    return {**fields, "ChecksumType": kind}
