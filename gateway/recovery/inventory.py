"""Everything found on the nodes, in a scratch database because it may not fit in memory."""

import json
import sqlite3
from collections.abc import Iterator
from functools import lru_cache
from itertools import groupby
from typing import Any, NamedTuple

from gateway.manifest import check_version, compact_json
from gateway.stripe import Copy, Label, Shard, Stripe, StripeKey
from storage.code import Code, code_from_record
from storage.shard import ShardName

_SCHEMA = """
CREATE TABLE files (blob, start, position, copy, disk, verdict);
CREATE INDEX files_by_stripe ON files (blob, start);
CREATE TABLE stripes (blob, start, width, label, PRIMARY KEY (blob, start));
CREATE TABLE records (blob PRIMARY KEY, kind, bucket, key, time, revision, record);
CREATE TABLE claimed (blob PRIMARY KEY);
"""
# After a code was extended, the older shards still name the shorter one.
_KEEP_WIDEST = """
INSERT INTO stripes VALUES (?, ?, ?, ?)
ON CONFLICT (blob, start) DO UPDATE SET width = excluded.width, label = excluded.label
WHERE excluded.width > width
"""
_VERSIONS = """
SELECT bucket, key, blob, record FROM records WHERE kind = ?
ORDER BY bucket, key, time DESC, revision DESC
"""
_DOUBT_RIVALS = """
UPDATE files SET verdict = 'doubtful' WHERE EXISTS (
    SELECT 1 FROM files AS other
    WHERE (other.blob, other.start) = (files.blob, files.start) AND other.rowid != files.rowid
    AND (other.position = files.position OR other.disk = files.disk)
)
"""
_DOUBT_UNLISTED = """
UPDATE files SET verdict = 'doubtful' WHERE blob = ? AND start = ? AND position = ? AND copy != ?
"""
_CONDEMN = """
UPDATE files SET verdict = 'bad'
WHERE blob = ? AND start = ? AND position = ? AND copy = ? AND disk = ?
"""


class Anchored(NamedTuple):
    anchor: str
    record: dict[str, Any]


class Inventory:
    def __init__(self) -> None:
        self._db = sqlite3.connect("")
        self._db.executescript(_SCHEMA)
        self.node_numbers: list[int] = []
        """The catalog's number for each disk. Set it before asking for files."""

    def close(self) -> None:
        self._db.close()

    def add(self, disk: int, name: ShardName, text: bytes) -> None:
        label = Label.parse(text)
        self._db.execute("INSERT INTO files VALUES (?, ?, ?, ?, ?, NULL)", (*name, disk))
        self._db.execute(_KEEP_WIDEST, (name.blob, name.offset, len(label.digests), text))
        if (record := label.record) is not None:
            check_version(record)
            if record["kind"] == "bucket":
                who = (record["name"], b"", record["created"])
            else:
                who = (record["bucket"], record["key"].encode(), record["modified"])
            row = (name.blob, record["kind"], *who, record["revision"], compact_json(record))
            self._db.execute("INSERT OR IGNORE INTO records VALUES (?, ?, ?, ?, ?, ?, ?)", row)

    def versions(self, kind: str) -> Iterator[list[Anchored]]:
        """For each bucket or key, the records found, newest first."""
        for _, rows in groupby(self._db.execute(_VERSIONS, (kind,)), lambda row: row[:2]):
            yield [Anchored(blob, json.loads(record)) for _, _, blob, record in rows]

    def stripe(self, key: StripeKey) -> Stripe | None:
        """As its label describes it, with no shard placed."""
        query = "SELECT label FROM stripes WHERE blob = ? AND start = ?"
        row = self._db.execute(query, key).fetchone()
        if row is None:
            return None
        label = Label.parse(row[0])
        shards = {position: Shard(digest) for position, digest in label.digests.items()}
        return Stripe(*key, label.size, label.piece_size, _code(compact_json(label.code)), shards)

    def files(self, blob: str, start: int | None = None) -> list[Copy]:
        if start is None:
            return self._files("blob = ?", blob)
        return self._files("blob = ? AND start = ?", blob, start)

    def doubt_rivals(self) -> None:
        """Marks the files that compete for one position, or for one disk's place in a stripe."""
        self._db.execute(_DOUBT_RIVALS)

    def doubt_unlisted(self, known: Stripe) -> None:
        """Marks the files that would displace one that the catalog lists."""
        self._db.executemany(_DOUBT_UNLISTED, map(known.name, known.holders()))

    def doubtful(self, disk: int) -> dict[ShardName, bytes]:
        """The marked files of a disk, with the digests that they should have."""
        query = "SELECT blob, start, position, copy FROM files WHERE disk = ? AND verdict = ?"
        names = [ShardName(*row) for row in self._db.execute(query, (disk, "doubtful"))]
        return {
            name: stripe.shards[name.position].digest
            for name in names
            if (stripe := self.stripe(StripeKey(name.blob, name.offset)))
            and name.position in stripe.shards
        }

    def condemn(self, disk: int, name: ShardName) -> None:
        self._db.execute(_CONDEMN, (*name, disk))

    def bad_files(self, key: StripeKey) -> list[Copy]:
        return self._files("blob = ? AND start = ? AND verdict = 'bad'", *key)

    def claim(self, blob: str) -> None:
        """Notes that the catalog, or a manifest, accounts for this blob's files."""
        self._db.execute("INSERT OR IGNORE INTO claimed VALUES (?)", (blob,))

    def unclaimed(self) -> Iterator[list[Copy]]:
        query = "SELECT DISTINCT blob FROM stripes WHERE blob NOT IN claimed"
        for (blob,) in self._db.execute(query):
            yield self.files(blob)

    def _files(self, condition: str, *values: object) -> list[Copy]:
        query = f"SELECT disk, blob, start, position, copy FROM files WHERE {condition}"
        rows = self._db.execute(query, values)
        return [Copy(self.node_numbers[disk], ShardName(*name)) for disk, *name in rows]


@lru_cache(maxsize=256)
def _code(record: str) -> Code:
    return code_from_record(json.loads(record))
