"""Listing keys in byte order, straight from the index."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import islice
from typing import NamedTuple

from sqlalchemy import Connection, bindparam, select

from gateway.catalog import buckets, codes
from gateway.catalog.prepared import Prepared
from gateway.catalog.schema import objects
from gateway.limits import key_bytes

# No UTF-8 text has this byte, so PREFIX + it sorts after every key with that prefix.
PAST_PREFIX = b"\xff"
_ROWS_PER_ITEM = 4

_ROWS = Prepared(
    select(objects.c.key, objects.c.size, objects.c.etag, objects.c.modified, objects.c.code)
    .where(objects.c.bucket == bindparam("bucket"))
    .where(objects.c.key >= bindparam("low"), objects.c.key < bindparam("high"))
    .order_by(objects.c.key)
    .limit(bindparam("limit"))
)


class Entry(NamedTuple):
    key: str
    size: int
    etag: str
    modified: int
    code: str


@dataclass
class Page:
    objects: list[Entry] = field(default_factory=list)
    prefixes: list[str] = field(default_factory=list)
    next_after: str | None = None
    """Pass it as `after` for the next page. None on the last."""


def page(db: Connection, bucket: str, prefix: str, delimiter: str, after: str, limit: int) -> Page:
    """Keys with a delimiter past the prefix are rolled up, and each such prefix counts once."""
    buckets.require(db, bucket)
    walk = _walk(db, bucket, key_bytes(prefix), key_bytes(delimiter), key_bytes(after), limit + 1)
    found, result = list(islice(walk, limit + 1)), Page()
    for item in found[:limit]:
        if isinstance(item, Entry):
            result.objects.append(item)
        else:
            result.prefixes.append(item)
    if 0 < limit < len(found):
        last = found[limit - 1]
        result.next_after = last.key if isinstance(last, Entry) else last
    return result


def _walk(
    db: Connection, bucket: str, prefix: bytes, delimiter: bytes, after: bytes, most: int
) -> Iterator[Entry | str]:
    low, high, batch = max(prefix, after + b"\0"), prefix + PAST_PREFIX, most
    while True:
        rows = _ROWS.rows(db, {"bucket": bucket, "low": low, "high": high, "limit": batch})
        items = 0
        for key, size, etag, modified, code in rows:
            if key < low:
                continue
            items += 1
            cut = key.find(delimiter, len(prefix)) if delimiter else -1
            if cut < 0:
                yield Entry(key.decode(), size, etag, modified, codes.load(db, code).spec)
                low = key + b"\0"
                continue
            folder = key[: cut + len(delimiter)]
            if folder > after:
                yield folder.decode()
            # The next batch seeks past the folder: it may hold millions of keys.
            low = folder + PAST_PREFIX
        if len(rows) < batch:
            return
        # Batches shrink among large folders, where most rows are skipped, and grow otherwise.
        batch = min(most, items * _ROWS_PER_ITEM)
