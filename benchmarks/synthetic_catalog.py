"""A catalog of many objects, loaded in bulk, with the rows that uploads would have left.

Nine objects in ten have 4 KiB and the others 1 MiB. The last byte of a blob's id picks one of
256 placements, so that the database itself can fill in the shards.
"""

import random
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from sqlalchemy import Connection, text

from gateway.catalog import buckets, codes, nodes, schema
from gateway.catalog.blobs import LIVE
from gateway.catalog.database import Database
from gateway.manifest import Attributes, Bucket, Manifest, Segment, compact_json
from nodes.report import NodeReport
from storage import default_code

BUCKET = "synthetic"
NODES = 64
FOLDERS = 1000
LATECOMER_SHARDS = 1000
"""What one further node holds, spread evenly over a catalog of any size."""

_CODE = default_code(NODES)
_LATECOMER_PLACEMENT = 255
_OBJECTS_PER_COMMIT = 5000
_MODIFIED = 1_800_000_000_000_000
# A LEFT JOIN, which both databases run in the order written.
_FILL_IN_SHARDS = text("""
    INSERT INTO shards (blob, start, position, size, digest, node, copy, sound)
    SELECT blob, start, position, placements.size, blob, node, 4000000000, true
    FROM stripes LEFT JOIN placements ON placement = substr(blob, 16) WHERE blob >= :first
""")
_FOREIGN_KEYS = text("""
    SELECT conrelid::regclass, conname, pg_get_constraintdef(oid) FROM pg_constraint
    WHERE contype = 'f' AND conrelid = ANY ('{stripes,shards,objects}'::regclass[])
""")


def key_of(index: int) -> str:
    return f"photos/{index % FOLDERS:03}/holiday-{index:010}.jpg"


def load(database: Database, count: int) -> list[int]:
    """Fills an empty catalog. Returns the nodes' numbers, the latecomer's last."""
    with database.transaction() as db:
        codes.pin(db, _CODE)
        buckets.save(db, Bucket(BUCKET, 0), "0" * 32, 0)
        numbers = [nodes.register(db, _report(index), 0) for index in range(NODES + 1)]
        _make_placements(db, numbers)
    for first in range(0, count, _OBJECTS_PER_COMMIT):
        indexes = range(first, min(first + _OBJECTS_PER_COMMIT, count))
        with database.transaction() as db, _unchecked(db):
            _add_objects(db, {index: _blob_of(index, count) for index in indexes})
    with database.transaction() as db:
        db.execute(text("DROP TABLE placements"))
    return numbers


def _report(index: int) -> NodeReport:
    name, size = f"node-{index:02}", 2**44
    return NodeReport(name, f"rack-{index % 8}", "nowhere", name, None, "boot", size, 0, size)


def _size_of(placement: int) -> int:
    return 2**20 if placement % 10 == 0 else 4096


def _blob_of(index: int, count: int) -> bytes:
    """Ids grow with time, as real ones do."""
    late = index % max(1, count // LATECOMER_SHARDS) == 0
    placement = _LATECOMER_PLACEMENT if late else index % _LATECOMER_PLACEMENT
    return (index + 1).to_bytes(15) + bytes([placement])


def _make_placements(db: Connection, numbers: list[int]) -> None:
    binary = schema.blobs.c.key.type.compile(db.dialect)
    columns = f"placement {binary}, position integer, size integer, node integer"
    db.execute(text(f"CREATE TABLE placements ({columns}, PRIMARY KEY (placement, position))"))
    rng, rows = random.Random(0), []
    for placement in range(256):
        layout = _CODE.layout(_size_of(placement))
        holders = rng.sample(numbers[:-1], len(layout.stored))
        if placement == _LATECOMER_PLACEMENT:
            holders[0] = numbers[-1]
        rows += [
            (bytes([placement]), position, layout.shard_size(position), node)
            for position, node in zip(layout.stored, holders, strict=True)
        ]
    _copy(db, "placements", ("placement", "position", "size", "node"), rows)


def _record_template(size: int) -> str:
    manifest = Manifest(
        bucket=BUCKET,
        key="%s",
        size=size,
        etag="%s",
        modified=_MODIFIED,
        segments=(Segment("%s", size),),
        attributes=Attributes({"content-type": "image/jpeg"}),
    )
    return compact_json(manifest.to_record())


def _add_objects(db: Connection, ids: dict[int, bytes]) -> None:
    code, sizes = codes.id_of(_CODE), [_size_of(placement) for placement in range(256)]
    piece_sizes = {size: _CODE.layout(size).piece_size for size in set(sizes)}
    templates = {size: _record_template(size) for size in set(sizes)}
    blobs, stripes, objects = [], [], []
    for index, blob in ids.items():
        name, size, etag = key_of(index), sizes[blob[-1]], blob.hex()
        key, record = name.encode(), templates[size] % (name, etag, blob.hex())
        blobs.append((blob, LIVE, None, size, BUCKET, key, record))
        stripes.append((blob, 0, size, piece_sizes[size], code, False))
        objects.append((BUCKET, key, blob, size, etag, _MODIFIED, code))
    _copy(db, "blobs", schema.blobs.c.keys(), blobs)
    _copy(db, "stripes", schema.stripes.c.keys(), stripes)
    _copy(db, "objects", schema.objects.c.keys(), objects)
    db.execute(_FILL_IN_SHARDS, {"first": min(ids.values())})
    buckets.count(db, BUCKET, _CODE, len(ids), sum(sizes[blob[-1]] for blob in ids.values()))


def _copy(
    db: Connection, table: str, columns: Sequence[str], rows: Iterable[Sequence[Any]]
) -> None:
    target = f"{table} ({', '.join(columns)})"
    cursor: Any = db.connection.cursor()
    if db.dialect.name == "sqlite":
        cursor.executemany(f"INSERT INTO {target} VALUES ({','.join('?' * len(columns))})", rows)
        return
    with cursor.copy(f"COPY {target} FROM STDIN") as copy:
        for row in rows:
            copy.write_row(row)


@contextmanager
def _unchecked(db: Connection) -> Iterator[None]:
    """PostgreSQL takes several times longer to check a row's foreign keys than to insert it."""
    keys = [] if db.dialect.name == "sqlite" else db.execute(_FOREIGN_KEYS).all()
    for table, name, _ in keys:
        db.exec_driver_sql(f"ALTER TABLE {table} DROP CONSTRAINT {name}")
    yield
    for table, name, definition in keys:
        unchecked = f"{definition.removesuffix(' NOT VALID')} NOT VALID"
        db.exec_driver_sql(f"ALTER TABLE {table} ADD CONSTRAINT {name} {unchecked}")
