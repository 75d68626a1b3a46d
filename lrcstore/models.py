"""What the client returns: the REST API's documents, frozen and typed.

Fields that a newer gateway adds are kept, and states are plain strings so that it can add those
too. A `margin` is how many more node losses are sure to be survived, or -1 for what is lost.
Times that are floats count seconds since 1970.
"""

from datetime import datetime

from pydantic import BaseModel, ConfigDict, Field

__all__ = [
    "AccessKey",
    "Bucket",
    "ClusterStatus",
    "Finding",
    "Layout",
    "NewAccessKey",
    "Node",
    "ObjectDetails",
    "ObjectInfo",
    "ObjectPage",
    "RackStatus",
    "Recode",
    "Repair",
    "RepairStatus",
    "RepairTotals",
    "Scrub",
    "Shard",
    "Stripe",
    "WeakObject",
    "WhatIf",
]


class _Document(BaseModel):
    model_config = ConfigDict(frozen=True, extra="allow", defer_build=True)


class Bucket(_Document):
    name: str
    created: datetime
    code: str | None
    objects: int
    bytes: int


class ObjectInfo(_Document):
    key: str
    size: int
    etag: str
    modified: datetime
    code: str


class ObjectDetails(ObjectInfo):
    """From HTTP headers, so `modified` has whole seconds."""

    content_type: str
    metadata: dict[str, str]


class ObjectPage(_Document):
    objects: list[ObjectInfo]
    prefixes: list[str]
    cursor: str | None


class Shard(_Document):
    position: int
    node: str | None
    rack: str | None
    size: int
    state: str
    """ok, node-down, bad or unplaced."""
    file: str | None


class Stripe(_Document):
    offset: int
    size: int
    code: str
    margin: int
    shards: list[Shard]


class Layout(_Document):
    code: str
    size: int
    head: int
    state: str
    """healthy, degraded, partly-readable or lost."""
    margin: int
    readable_bytes: int
    stored_bytes: int
    stripes: list[Stripe]
    next_offset: int | None
    """Pass it to `layout` for the next stripes, if there are more than 4,096."""


class Node(_Document):
    id: str
    rack: str
    state: str
    """up, down or draining."""
    address: str
    capacity: int
    used: int
    free: int
    down_since: float | None
    shards_left: int | None
    """Set while it is being drained."""


class WeakObject(_Document):
    bucket: str
    key: str
    margin: int


class RackStatus(_Document):
    count: int
    safe: bool
    unsafe_codes: list[str]


class RepairTotals(_Document):
    shards: int
    bytes_planned: int
    bytes_read: int
    bytes_written: int


class RepairStatus(_Document):
    bytes_read: int
    bytes_written: int
    bytes_planned: int
    by_decoder: dict[str, RepairTotals]
    queued_stripes: int
    queued_bytes: int
    bytes_per_second: float
    seconds_left: float | None
    starts_after_seconds: float


class Finding(_Document):
    problem: str
    """missing or corrupt."""
    node: str
    shard: str
    position: int
    bucket: str | None
    key: str | None


class Scrub(_Document):
    id: int
    dry_run: bool
    started_at: float
    finished_at: float | None
    checked: int
    corrupt: int
    missing: int
    unreachable: int
    findings: list[Finding]


class ClusterStatus(_Document):
    health: str
    """healthy, degraded, at-risk or lost."""
    margin: int | None
    surveying: bool
    catalog_outdated: bool
    default_code: str | None
    objects: int
    bytes: int
    degraded_objects: int
    lost_objects: int
    weakest_objects: list[WeakObject]
    nodes: list[Node]
    racks: RackStatus
    repair: RepairStatus
    last_scrub: Scrub | None
    running_scrub: Scrub | None


class WhatIf(_Document):
    without: list[str]
    safe: bool
    margin: int | None
    degraded_objects: int
    lost_objects: int
    weakest_objects: list[WeakObject]
    repair_bytes_read: int
    repair_bytes_written: int


class Repair(_Document):
    finished_at: float
    seconds: float
    bucket: str | None
    key: str | None
    code: str
    decoder: str
    positions: list[int]
    lost_from: list[str | None]
    sources: list[str]
    targets: list[str]
    bytes_read: int
    bytes_written: int


class Recode(_Document):
    id: int
    bucket: str
    prefix: str
    code: str
    state: str
    """queued, running, waiting, done or cancelled."""
    started_at: float
    finished_at: float | None
    after: str
    problem: str | None
    bytes: int
    rewritten: int
    extended: int
    skipped: int
    failed: int


class AccessKey(_Document):
    access_key: str
    name: str
    read_only: bool
    buckets: list[str] | None
    created: datetime


class NewAccessKey(AccessKey):
    secret_key: str = Field(repr=False)
