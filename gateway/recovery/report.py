"""What a recovery found."""

from dataclasses import dataclass, field


@dataclass
class RecoveryReport:
    nodes: int = 0
    shards: int = 0
    buckets: int = 0
    objects: int = 0
    """Entered in the catalog. Those it knew already are not counted."""
    bytes: int = 0
    removed: int = 0
    """Objects in an older catalog that have been deleted since."""
    unreadable: list[str] = field(default_factory=list)
    """BUCKET/KEY whose newest write has too few shards on these nodes. They are left alone."""
    older_version: list[str] = field(default_factory=list)
    """Those among `unreadable` that now hold the write before."""
    unclaimed_shards: int = 0
    """Shards that no manifest claims, such as those of unfinished uploads."""
    skipped: list[str] = field(default_factory=list)
    """Directories and addresses that were not used, each with the reason."""
    unread_nodes: list[str] = field(default_factory=list)
    """Nodes that the catalog still counts on, and that were not read."""
    catalog_outdated: bool = False
    """The catalog was behind the nodes and some were missed, so it still reclaims nothing."""
