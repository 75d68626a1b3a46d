"""The first schema."""

import sqlalchemy as sa
from alembic import op

revision = "0001"
down_revision = None


def upgrade() -> None:
    op.create_table(
        "access_keys",
        sa.Column("access_key", sa.Text(), nullable=False),
        sa.Column("secret_key", sa.Text(), nullable=False),
        sa.Column("name", sa.Text(), nullable=False),
        sa.Column("read_only", sa.Boolean(), nullable=False),
        sa.Column("buckets", sa.JSON(none_as_null=True), nullable=True),
        sa.Column("created", sa.BigInteger(), nullable=False),
        sa.PrimaryKeyConstraint("access_key", name="access_keys_pk"),
    )
    op.create_table(
        "blobs",
        sa.Column("id", sa.LargeBinary(), nullable=False),
        sa.Column("state", sa.Text(), nullable=False),
        sa.Column("reclaim_at", sa.Double(), nullable=True),
        sa.Column("size", sa.BigInteger(), nullable=True),
        sa.Column("bucket", sa.Text(), nullable=True),
        sa.Column("key", sa.LargeBinary(), nullable=True),
        sa.Column("record", sa.JSON(none_as_null=True), nullable=True),
        sa.PrimaryKeyConstraint("id", name="blobs_pk"),
        sqlite_with_rowid=False,
    )
    op.create_index(
        "blobs_to_reclaim",
        "blobs",
        ["reclaim_at"],
        unique=False,
        sqlite_where=sa.text("reclaim_at IS NOT NULL"),
        postgresql_where=sa.text("reclaim_at IS NOT NULL"),
    )
    op.create_table(
        "buckets",
        sa.Column("name", sa.Text(), nullable=False),
        sa.Column("anchor", sa.LargeBinary(), nullable=False),
        sa.Column("created", sa.BigInteger(), nullable=False),
        sa.Column("code", sa.Text(), nullable=True),
        sa.Column("revision", sa.Integer(), nullable=False),
        sa.PrimaryKeyConstraint("name", name="buckets_pk"),
    )
    op.create_table(
        "cluster",
        sa.Column("id", sa.Text(), nullable=False),
        sa.Column("generation", sa.BigInteger(), nullable=False),
        sa.Column("outdated", sa.Boolean(), nullable=False),
        sa.PrimaryKeyConstraint("id", name="cluster_pk"),
    )
    op.create_table(
        "codes",
        sa.Column("id", sa.BigInteger(), autoincrement=False, nullable=False),
        sa.Column("record", sa.JSON(), nullable=False),
        sa.PrimaryKeyConstraint("id", name="codes_pk"),
    )
    op.create_table(
        "damage_totals",
        sa.Column("margin", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("objects", sa.BigInteger(), nullable=False),
        sa.Column("stripes", sa.BigInteger(), nullable=False),
        sa.Column("bytes", sa.BigInteger(), nullable=False),
        sa.PrimaryKeyConstraint("margin", name="damage_totals_pk"),
    )
    op.create_table(
        "forgotten_disks",
        sa.Column("disk", sa.Text(), nullable=False),
        sa.PrimaryKeyConstraint("disk", name="forgotten_disks_pk"),
    )
    op.create_table(
        "leases",
        sa.Column("job", sa.Text(), nullable=False),
        sa.Column("holder", sa.Text(), nullable=False),
        sa.Column("expires_at", sa.Double(), nullable=False),
        sa.PrimaryKeyConstraint("job", name="leases_pk"),
    )
    op.create_table(
        "nodes",
        sa.Column("number", sa.Integer(), nullable=False),
        sa.Column("disk", sa.Text(), nullable=False),
        sa.Column("name", sa.Text(), nullable=False),
        sa.Column("rack", sa.Text(), nullable=False),
        sa.Column("address", sa.Text(), nullable=False),
        sa.Column("boot", sa.Text(), nullable=False),
        sa.Column("state", sa.Text(), nullable=False),
        sa.Column("draining", sa.Boolean(), nullable=False),
        sa.Column("filling", sa.Boolean(), nullable=False),
        sa.Column("capacity", sa.BigInteger(), nullable=False),
        sa.Column("used", sa.BigInteger(), nullable=False),
        sa.Column("free", sa.BigInteger(), nullable=False),
        sa.Column("seen_at", sa.Double(), nullable=False),
        sa.Column("down_at", sa.Double(), nullable=True),
        sa.PrimaryKeyConstraint("number", name="nodes_pk"),
        sa.UniqueConstraint("disk", name="nodes_disk_unique"),
        sqlite_autoincrement=True,
    )
    op.create_index(
        "nodes_absent",
        "nodes",
        ["number"],
        unique=False,
        sqlite_where=sa.text("state <> 'up'"),
        postgresql_where=sa.text("state <> 'up'"),
    )
    op.create_table(
        "repair_totals",
        sa.Column("decoder", sa.Text(), nullable=False),
        sa.Column("shards", sa.BigInteger(), nullable=False),
        sa.Column("bytes_planned", sa.BigInteger(), nullable=False),
        sa.Column("bytes_read", sa.BigInteger(), nullable=False),
        sa.Column("bytes_written", sa.BigInteger(), nullable=False),
        sa.PrimaryKeyConstraint("decoder", name="repair_totals_pk"),
    )
    op.create_table(
        "repairs",
        sa.Column("id", sa.BigInteger().with_variant(sa.Integer(), "sqlite"), nullable=False),
        sa.Column("finished_at", sa.Double(), nullable=False),
        sa.Column("report", sa.JSON(), nullable=False),
        sa.PrimaryKeyConstraint("id", name="repairs_pk"),
    )
    op.create_table(
        "scrubs",
        sa.Column("id", sa.BigInteger().with_variant(sa.Integer(), "sqlite"), nullable=False),
        sa.Column("dry_run", sa.Boolean(), nullable=False),
        sa.Column("started_at", sa.Double(), nullable=False),
        sa.Column("finished_at", sa.Double(), nullable=True),
        sa.Column("blob", sa.LargeBinary(), nullable=False),
        sa.Column("start", sa.BigInteger(), nullable=False),
        sa.Column("checked", sa.BigInteger(), nullable=False),
        sa.Column("corrupt", sa.BigInteger(), nullable=False),
        sa.Column("missing", sa.BigInteger(), nullable=False),
        sa.Column("unreachable", sa.BigInteger(), nullable=False),
        sa.Column("findings", sa.JSON(), nullable=False),
        sa.PrimaryKeyConstraint("id", name="scrubs_pk"),
    )
    op.create_table(
        "weak_objects",
        sa.Column("bucket", sa.Text(), nullable=False),
        sa.Column("key", sa.LargeBinary(), nullable=False),
        sa.Column("margin", sa.Integer(), nullable=False),
        sa.PrimaryKeyConstraint("bucket", "key", name="weak_objects_pk"),
        sqlite_with_rowid=False,
    )
    op.create_index(
        "weak_objects_by_margin", "weak_objects", ["margin", "bucket", "key"], unique=False
    )
    op.create_table(
        "objects",
        sa.Column("bucket", sa.Text(), nullable=False),
        sa.Column("key", sa.LargeBinary(), nullable=False),
        sa.Column("anchor", sa.LargeBinary(), nullable=False),
        sa.Column("size", sa.BigInteger(), nullable=False),
        sa.Column("etag", sa.Text(), nullable=False),
        sa.Column("modified", sa.BigInteger(), nullable=False),
        sa.Column("code", sa.BigInteger(), nullable=False),
        sa.ForeignKeyConstraint(["bucket"], ["buckets.name"], name="objects_bucket_fk"),
        sa.ForeignKeyConstraint(["code"], ["codes.id"], name="objects_code_fk"),
        sa.PrimaryKeyConstraint("bucket", "key", name="objects_pk"),
        sqlite_with_rowid=False,
    )
    op.create_table(
        "recodes",
        sa.Column("id", sa.BigInteger().with_variant(sa.Integer(), "sqlite"), nullable=False),
        sa.Column("bucket", sa.Text(), nullable=False),
        sa.Column("prefix", sa.LargeBinary(), nullable=False),
        sa.Column("code", sa.BigInteger(), nullable=False),
        sa.Column("started_at", sa.Double(), nullable=False),
        sa.Column("finished_at", sa.Double(), nullable=True),
        sa.Column("after", sa.LargeBinary(), nullable=False),
        sa.Column("outcomes", sa.JSON(), nullable=False),
        sa.Column("state", sa.Text(), nullable=False),
        sa.Column("bytes_done", sa.BigInteger(), nullable=False),
        sa.Column("bytes_under_way", sa.BigInteger(), nullable=False),
        sa.Column("failure", sa.JSON(none_as_null=True), nullable=True),
        sa.Column("obstacle", sa.JSON(none_as_null=True), nullable=True),
        sa.ForeignKeyConstraint(["code"], ["codes.id"], name="recodes_code_fk"),
        sa.PrimaryKeyConstraint("id", name="recodes_pk"),
    )
    op.create_table(
        "stripes",
        sa.Column("blob", sa.LargeBinary(), nullable=False),
        sa.Column("start", sa.BigInteger(), nullable=False),
        sa.Column("size", sa.Integer(), nullable=False),
        sa.Column("piece_size", sa.Integer(), nullable=False),
        sa.Column("code", sa.BigInteger(), nullable=False),
        sa.Column("exposed", sa.Boolean(), nullable=False),
        sa.ForeignKeyConstraint(["blob"], ["blobs.id"], name="stripes_blob_fk"),
        sa.ForeignKeyConstraint(["code"], ["codes.id"], name="stripes_code_fk"),
        sa.PrimaryKeyConstraint("blob", "start", name="stripes_pk"),
        sqlite_with_rowid=False,
    )
    op.create_index(
        "stripes_exposed",
        "stripes",
        ["blob", "start"],
        unique=False,
        sqlite_where=sa.text("exposed = 1"),
        postgresql_where=sa.text("exposed"),
    )
    op.create_table(
        "sweeps",
        sa.Column("node", sa.Integer(), nullable=False),
        sa.Column("kind", sa.Text(), nullable=False),
        sa.Column("blob", sa.LargeBinary(), nullable=False),
        sa.Column("start", sa.BigInteger(), nullable=False),
        sa.ForeignKeyConstraint(
            ["node"], ["nodes.number"], name="sweeps_node_fk", ondelete="CASCADE"
        ),
        sa.PrimaryKeyConstraint("node", "kind", name="sweeps_pk"),
    )
    op.create_table(
        "trash",
        sa.Column("node", sa.Integer(), nullable=False),
        sa.Column("name", sa.Text(), nullable=False),
        sa.Column("due_at", sa.Double(), nullable=False),
        sa.ForeignKeyConstraint(
            ["node"], ["nodes.number"], name="trash_node_fk", ondelete="CASCADE"
        ),
        sa.PrimaryKeyConstraint("node", "name", name="trash_pk"),
        sqlite_with_rowid=False,
    )
    op.create_index("trash_by_time", "trash", ["node", "due_at"], unique=False)
    op.create_table(
        "uploads",
        sa.Column("id", sa.LargeBinary(), nullable=False),
        sa.Column("bucket", sa.Text(), nullable=False),
        sa.Column("key", sa.LargeBinary(), nullable=False),
        sa.Column("created", sa.BigInteger(), nullable=False),
        sa.Column("touched_at", sa.Double(), nullable=False),
        sa.Column("code", sa.BigInteger(), nullable=False),
        sa.Column("attributes", sa.JSON(), nullable=False),
        sa.Column("options", sa.JSON(), nullable=False),
        sa.ForeignKeyConstraint(["bucket"], ["buckets.name"], name="uploads_bucket_fk"),
        sa.ForeignKeyConstraint(["code"], ["codes.id"], name="uploads_code_fk"),
        sa.PrimaryKeyConstraint("id", name="uploads_pk"),
    )
    op.create_index("uploads_by_age", "uploads", ["touched_at"], unique=False)
    op.create_index("uploads_by_key", "uploads", ["bucket", "key", "id"], unique=False)
    op.create_table(
        "usage",
        sa.Column("bucket", sa.Text(), nullable=False),
        sa.Column("code", sa.BigInteger(), nullable=False),
        sa.Column("objects", sa.BigInteger(), nullable=False),
        sa.Column("bytes", sa.BigInteger(), nullable=False),
        sa.ForeignKeyConstraint(
            ["bucket"], ["buckets.name"], name="usage_bucket_fk", ondelete="CASCADE"
        ),
        sa.ForeignKeyConstraint(["code"], ["codes.id"], name="usage_code_fk"),
        sa.PrimaryKeyConstraint("bucket", "code", name="usage_pk"),
    )
    op.create_table(
        "damage",
        sa.Column("blob", sa.LargeBinary(), nullable=False),
        sa.Column("start", sa.BigInteger(), nullable=False),
        sa.Column("margin", sa.Integer(), nullable=False),
        sa.Column("missing_bytes", sa.BigInteger(), nullable=False),
        sa.Column("missing_at", sa.Double(), nullable=False),
        sa.Column("attempts", sa.Integer(), nullable=False),
        sa.Column("retry_at", sa.Double(), nullable=False),
        sa.Column("bucket", sa.Text(), nullable=True),
        sa.Column("key", sa.LargeBinary(), nullable=True),
        sa.ForeignKeyConstraint(
            ["blob", "start"], ["stripes.blob", "stripes.start"], name="damage_blob_fk"
        ),
        sa.PrimaryKeyConstraint("blob", "start", name="damage_pk"),
        sqlite_with_rowid=False,
    )
    op.create_index("damage_by_object", "damage", ["bucket", "key", "margin"], unique=False)
    op.create_index(
        "damage_tried",
        "damage",
        ["margin", "retry_at"],
        unique=False,
        sqlite_where=sa.text("attempts > 0"),
        postgresql_where=sa.text("attempts > 0"),
    )
    op.create_index(
        "damage_untried",
        "damage",
        ["margin", "missing_at"],
        unique=False,
        sqlite_where=sa.text("attempts = 0"),
        postgresql_where=sa.text("attempts = 0"),
    )
    op.create_table(
        "parts",
        sa.Column("upload", sa.LargeBinary(), nullable=False),
        sa.Column("number", sa.Integer(), nullable=False),
        sa.Column("blob", sa.LargeBinary(), nullable=False),
        sa.Column("size", sa.BigInteger(), nullable=False),
        sa.Column("etag", sa.Text(), nullable=False),
        sa.Column("modified", sa.BigInteger(), nullable=False),
        sa.Column("checksums", sa.JSON(), nullable=False),
        sa.ForeignKeyConstraint(
            ["upload"], ["uploads.id"], name="parts_upload_fk", ondelete="CASCADE"
        ),
        sa.PrimaryKeyConstraint("upload", "number", name="parts_pk"),
    )
    op.create_table(
        "shards",
        sa.Column("blob", sa.LargeBinary(), nullable=False),
        sa.Column("start", sa.BigInteger(), nullable=False),
        sa.Column("position", sa.Integer(), nullable=False),
        sa.Column("size", sa.Integer(), nullable=False),
        sa.Column("digest", sa.LargeBinary(), nullable=False),
        sa.Column("node", sa.Integer(), nullable=True),
        sa.Column("copy", sa.BigInteger(), nullable=False),
        sa.Column("sound", sa.Boolean(), nullable=False),
        sa.ForeignKeyConstraint(
            ["blob", "start"],
            ["stripes.blob", "stripes.start"],
            name="shards_blob_fk",
            ondelete="CASCADE",
        ),
        sa.ForeignKeyConstraint(["node"], ["nodes.number"], name="shards_node_fk"),
        sa.PrimaryKeyConstraint("blob", "start", "position", name="shards_pk"),
        sqlite_with_rowid=False,
    )
    op.create_index("shards_by_node", "shards", ["node", "blob", "start"], unique=True)
