"""The stated limits, and the checks on names that every front shares."""

import re

from gateway.errors import InvalidBucketName, InvalidKey, TooLarge

MAX_OBJECT_BYTES = 5 * 2**40
MAX_KEY_BYTES = 1024
MAX_METADATA_BYTES = 16 * 1024
MAX_PARTS = 10_000
MAX_PAGE = 1000
MAX_TIERED_HEAD_BYTES = 4 * 2**20
MAX_UPLOADS = 256
MAX_DOWNLOADS = 512

_BUCKET = re.compile(r"(?!.*\.\.)(?!(\d+\.){3}\d+$)[a-z0-9][a-z0-9.-]{1,61}[a-z0-9]")


def is_bucket_name(name: str) -> bool:
    return _BUCKET.fullmatch(name) is not None


def check_bucket_name(name: str) -> None:
    if not is_bucket_name(name):
        raise InvalidBucketName(
            f"{name[:100]!r} is not a bucket name: use 3 to 63 lower-case letters, digits, dots "
            "and hyphens, starting and ending with a letter or digit"
        )


def key_bytes(key: str) -> bytes:
    """A key, a prefix or a marker as the catalog orders it."""
    try:
        return key.encode()
    except UnicodeEncodeError as error:
        raise InvalidKey("a key must be valid UTF-8") from error


def check_key(key: str) -> None:
    size = len(key_bytes(key))
    if not 1 <= size <= MAX_KEY_BYTES:
        raise InvalidKey(f"a key has 1 to {MAX_KEY_BYTES} bytes; this one has {size}")


def check_object_size(size: int) -> None:
    if size > MAX_OBJECT_BYTES:
        raise TooLarge(f"an object has at most {MAX_OBJECT_BYTES} bytes (5 TiB)")
