"""The catalog's tables. A change here needs a migration, and a test compares the two.

Times called `*_at` are seconds since 1970; `created` and `modified` are microseconds.
"""

from sqlalchemy import (
    JSON,
    BigInteger,
    Boolean,
    Column,
    Dialect,
    Double,
    ForeignKey,
    ForeignKeyConstraint,
    Index,
    Integer,
    LargeBinary,
    MetaData,
    Table,
    Text,
    TextClause,
    TypeDecorator,
    text,
)

metadata = MetaData(
    naming_convention={
        "pk": "%(table_name)s_pk",
        "fk": "%(table_name)s_%(column_0_name)s_fk",
        "uq": "%(table_name)s_%(column_0_name)s_unique",
    }
)


class Id(TypeDecorator[str]):
    """32 hex digits, kept as 16 bytes."""

    impl = LargeBinary
    cache_ok = True

    def process_bind_param(self, value: str | None, dialect: Dialect) -> bytes | None:
        return None if value is None else bytes.fromhex(value)

    def process_result_value(self, value: bytes | None, dialect: Dialect) -> str | None:
        return None if value is None else value.hex()


Serial = BigInteger().with_variant(Integer, "sqlite")


# A query must spell out a partial index's condition to use it: a bound value will not do.
ABSENT = text("state <> 'up'")
UNTRIED, TRIED = text("attempts = 0"), text("attempts > 0")


def _partial_index(name: str, *columns: str, where: TextClause) -> Index:
    return Index(name, *columns, sqlite_where=where, postgresql_where=where)


def _of_stripe(on_delete: str | None) -> ForeignKeyConstraint:
    return ForeignKeyConstraint(
        ["blob", "start"], ["stripes.blob", "stripes.start"], ondelete=on_delete
    )


cluster = Table(
    "cluster",
    metadata,
    Column("id", Text, primary_key=True),
    Column("generation", BigInteger, nullable=False),
    Column("outdated", Boolean, nullable=False),
)

# One row for each disk that has joined. A node that returns blank gets a new row.
nodes = Table(
    "nodes",
    metadata,
    Column("number", Integer, primary_key=True),
    Column("disk", Text, nullable=False, unique=True),
    Column("name", Text, nullable=False),
    Column("rack", Text, nullable=False),
    Column("address", Text, nullable=False),
    Column("boot", Text, nullable=False),
    Column("state", Text, nullable=False),
    Column("draining", Boolean, nullable=False),
    Column("filling", Boolean, nullable=False),
    Column("capacity", BigInteger, nullable=False),
    Column("used", BigInteger, nullable=False),
    Column("free", BigInteger, nullable=False),
    Column("seen_at", Double, nullable=False),
    Column("down_at", Double),
    _partial_index("nodes_absent", "number", where=ABSENT),
    sqlite_autoincrement=True,
)

# Retired so long ago that their rows, and the lists of files to delete from them, are gone.
forgotten_disks = Table("forgotten_disks", metadata, Column("disk", Text, primary_key=True))

# The id is a hash of the record, which pins the matrix.
codes = Table(
    "codes",
    metadata,
    Column("id", BigInteger, primary_key=True, autoincrement=False),
    Column("record", JSON, nullable=False),
)

# A blob is entered before its first shard is sent, so no shard of ours is ever unknown.
blobs = Table(
    "blobs",
    metadata,
    Column("id", Id, primary_key=True),
    Column("state", Text, nullable=False),
    Column("reclaim_at", Double),
    Column("size", BigInteger),
    Column("bucket", Text),
    Column("key", LargeBinary),
    Column("record", JSON(none_as_null=True)),
    _partial_index("blobs_to_reclaim", "reclaim_at", where=text("reclaim_at IS NOT NULL")),
    sqlite_with_rowid=False,
)

stripes = Table(
    "stripes",
    metadata,
    Column("blob", Id, ForeignKey("blobs.id"), primary_key=True),
    Column("start", BigInteger, primary_key=True),
    Column("size", Integer, nullable=False),
    Column("piece_size", Integer, nullable=False),
    Column("code", BigInteger, ForeignKey("codes.id"), nullable=False),
    Column("exposed", Boolean, nullable=False),
    Index(
        "stripes_exposed",
        "blob",
        "start",
        sqlite_where=text("exposed = 1"),
        postgresql_where=text("exposed"),
    ),
    sqlite_with_rowid=False,
)

shards = Table(
    "shards",
    metadata,
    Column("blob", Id, primary_key=True),
    Column("start", BigInteger, primary_key=True),
    Column("position", Integer, primary_key=True),
    Column("size", Integer, nullable=False),
    Column("digest", LargeBinary, nullable=False),
    Column("node", Integer, ForeignKey("nodes.number")),
    Column("copy", BigInteger, nullable=False),
    Column("sound", Boolean, nullable=False),
    _of_stripe(on_delete="CASCADE"),
    # Unique: no node ever holds two shards of a stripe.
    Index("shards_by_node", "node", "blob", "start", unique=True),
    sqlite_with_rowid=False,
)

buckets = Table(
    "buckets",
    metadata,
    Column("name", Text, primary_key=True),
    Column("anchor", Id, nullable=False),
    Column("created", BigInteger, nullable=False),
    Column("code", Text),
    Column("revision", Integer, nullable=False),
)

# Keys are bytes, so they sort the same in every database and collation.
objects = Table(
    "objects",
    metadata,
    Column("bucket", Text, ForeignKey("buckets.name"), primary_key=True),
    Column("key", LargeBinary, primary_key=True),
    Column("anchor", Id, nullable=False),
    Column("size", BigInteger, nullable=False),
    Column("etag", Text, nullable=False),
    Column("modified", BigInteger, nullable=False),
    Column("code", BigInteger, ForeignKey("codes.id"), nullable=False),
    sqlite_with_rowid=False,
)

# Running totals, so that status never counts objects.
usage = Table(
    "usage",
    metadata,
    Column("bucket", Text, ForeignKey("buckets.name", ondelete="CASCADE"), primary_key=True),
    Column("code", BigInteger, ForeignKey("codes.id"), primary_key=True),
    Column("objects", BigInteger, nullable=False),
    Column("bytes", BigInteger, nullable=False),
)

uploads = Table(
    "uploads",
    metadata,
    Column("id", Id, primary_key=True),
    Column("bucket", Text, ForeignKey("buckets.name"), nullable=False),
    Column("key", LargeBinary, nullable=False),
    Column("created", BigInteger, nullable=False),
    Column("touched_at", Double, nullable=False),
    Column("code", BigInteger, ForeignKey("codes.id"), nullable=False),
    Column("attributes", JSON, nullable=False),
    Column("options", JSON, nullable=False),
    Index("uploads_by_key", "bucket", "key", "id"),
    Index("uploads_by_age", "touched_at"),
)

parts = Table(
    "parts",
    metadata,
    Column("upload", Id, ForeignKey("uploads.id", ondelete="CASCADE"), primary_key=True),
    Column("number", Integer, primary_key=True),
    Column("blob", Id, nullable=False),
    Column("size", BigInteger, nullable=False),
    Column("etag", Text, nullable=False),
    Column("modified", BigInteger, nullable=False),
    Column("checksums", JSON, nullable=False),
)

# The stripes that lack a shard, dead blobs' aside: the repair queue and the cluster's health.
# A row must leave through `damage_ledger`, which keeps the next two tables, so none cascades.
damage = Table(
    "damage",
    metadata,
    Column("blob", Id, primary_key=True),
    Column("start", BigInteger, primary_key=True),
    Column("margin", Integer, nullable=False),
    Column("missing_bytes", BigInteger, nullable=False),
    Column("missing_at", Double, nullable=False),
    Column("attempts", Integer, nullable=False),
    Column("retry_at", Double, nullable=False),
    Column("bucket", Text),
    Column("key", LargeBinary),
    _of_stripe(on_delete=None),
    _partial_index("damage_untried", "margin", "missing_at", where=UNTRIED),
    _partial_index("damage_tried", "margin", "retry_at", where=TRIED),
    Index("damage_by_object", "bucket", "key", "margin"),
    sqlite_with_rowid=False,
)

# Each damaged object, with the margin of its weakest stripe.
weak_objects = Table(
    "weak_objects",
    metadata,
    Column("bucket", Text, primary_key=True),
    Column("key", LargeBinary, primary_key=True),
    Column("margin", Integer, nullable=False),
    Index("weak_objects_by_margin", "margin", "bucket", "key"),
    sqlite_with_rowid=False,
)

damage_totals = Table(
    "damage_totals",
    metadata,
    Column("margin", Integer, primary_key=True, autoincrement=False),
    Column("objects", BigInteger, nullable=False),
    Column("stripes", BigInteger, nullable=False),
    Column("bytes", BigInteger, nullable=False),
)

# The only way a file is ever deleted from a node.
trash = Table(
    "trash",
    metadata,
    Column("node", Integer, ForeignKey("nodes.number", ondelete="CASCADE"), primary_key=True),
    Column("name", Text, primary_key=True),
    Column("due_at", Double, nullable=False),
    Index("trash_by_time", "node", "due_at"),
    sqlite_with_rowid=False,
)

# Unfinished walks over one node's stripes, with the last stripe done.
sweeps = Table(
    "sweeps",
    metadata,
    Column("node", Integer, ForeignKey("nodes.number", ondelete="CASCADE"), primary_key=True),
    Column("kind", Text, primary_key=True),
    Column("blob", Id, nullable=False),
    Column("start", BigInteger, nullable=False),
)

leases = Table(
    "leases",
    metadata,
    Column("job", Text, primary_key=True),
    Column("holder", Text, nullable=False),
    Column("expires_at", Double, nullable=False),
)

scrubs = Table(
    "scrubs",
    metadata,
    Column("id", Serial, primary_key=True),
    Column("dry_run", Boolean, nullable=False),
    Column("started_at", Double, nullable=False),
    Column("finished_at", Double),
    Column("blob", Id, nullable=False),
    Column("start", BigInteger, nullable=False),
    Column("checked", BigInteger, nullable=False),
    Column("corrupt", BigInteger, nullable=False),
    Column("missing", BigInteger, nullable=False),
    Column("unreachable", BigInteger, nullable=False),
    Column("findings", JSON, nullable=False),
)

recodes = Table(
    "recodes",
    metadata,
    Column("id", Serial, primary_key=True),
    Column("bucket", Text, nullable=False),
    Column("prefix", LargeBinary, nullable=False),
    Column("code", BigInteger, ForeignKey("codes.id"), nullable=False),
    Column("started_at", Double, nullable=False),
    Column("finished_at", Double),
    Column("after", LargeBinary, nullable=False),
    Column("outcomes", JSON, nullable=False),
    Column("state", Text, nullable=False),
    Column("bytes_done", BigInteger, nullable=False),
    Column("bytes_under_way", BigInteger, nullable=False),
    # JSON, because they can quote a key, and PostgreSQL's text cannot hold NUL.
    Column("failure", JSON(none_as_null=True)),
    Column("obstacle", JSON(none_as_null=True)),
)

repairs = Table(
    "repairs",
    metadata,
    Column("id", Serial, primary_key=True),
    Column("finished_at", Double, nullable=False),
    Column("report", JSON, nullable=False),
)

repair_totals = Table(
    "repair_totals",
    metadata,
    Column("decoder", Text, primary_key=True),
    Column("shards", BigInteger, nullable=False),
    Column("bytes_planned", BigInteger, nullable=False),
    Column("bytes_read", BigInteger, nullable=False),
    Column("bytes_written", BigInteger, nullable=False),
)

# Signature V4 needs the secret itself, so it cannot be hashed.
access_keys = Table(
    "access_keys",
    metadata,
    Column("access_key", Text, primary_key=True),
    Column("secret_key", Text, nullable=False),
    Column("name", Text, nullable=False),
    Column("read_only", Boolean, nullable=False),
    Column("buckets", JSON(none_as_null=True)),
    Column("created", BigInteger, nullable=False),
)
