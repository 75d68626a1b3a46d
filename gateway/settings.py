"""How a gateway is set up. Every field can also be given as LRCSTORE_<FIELD>."""

from pathlib import Path
from typing import Literal
from urllib.parse import quote

from pydantic import Field
from pydantic_settings import BaseSettings, SettingsConfigDict

DEFAULT_DIR = Path("lrcstore-data")
DEFAULT_PORT = 9400
_MIB = 2**20
_DAY = 86_400


class GatewaySettings(BaseSettings):
    model_config = SettingsConfigDict(
        env_prefix="LRCSTORE_", env_ignore_empty=True, hide_input_in_errors=True, frozen=True
    )

    dir: Path = DEFAULT_DIR
    """Holds the generated secrets, and the catalog unless `db` is given."""
    db: str | None = Field(None, repr=False)
    host: str = "127.0.0.1"
    port: int = Field(DEFAULT_PORT, ge=1, le=65_535)
    code: str | None = None
    """For buckets that name none. The default is the best code that fits the nodes."""
    expected_nodes: int | None = Field(None, ge=1)
    """At start, wait for this many nodes before reporting healthy."""
    domain: str | None = None
    """S3 clients may address a bucket as BUCKET.DOMAIN."""
    region: str = "us-east-1"

    access_key: str | None = None
    secret_key: str | None = Field(None, repr=False)
    token: str | None = Field(None, repr=False)
    token_file: Path | None = None
    """Where the cluster token is read from or generated. The default is in `dir`."""
    tls_cert: Path | None = None
    tls_key: Path | None = None
    tls_ca: Path | None = None
    """Signs the nodes' certificates. The default is the system's store."""

    repair_after: float = Field(60, ge=0)
    """Seconds that a node may be down before its shards are rebuilt elsewhere."""
    reclaim_after: float = Field(10, ge=5)
    """Seconds that deleted data stays on the nodes, so that downloads can claim it."""
    upload_expiry: float = Field(7 * _DAY, gt=0)
    """Seconds without a new part after which a multipart upload is abandoned."""
    scrub_every: float = Field(7 * _DAY, gt=0)
    scrub_rate: int = Field(128 * _MIB, gt=0)
    move_rate: int = Field(64 * _MIB, gt=0)
    """Bytes a second for rebalancing and draining, and again for recoding."""
    memory_budget: int = Field(128 * _MIB, ge=_MIB)
    """Bytes of stripes that all transfers share."""
    shard_bytes: int = Field(2 * _MIB, ge=16 * 1024, le=4 * _MIB)
    node_timeout: float = Field(10, gt=0)
    body_timeout: float = Field(120, gt=0)
    """Seconds that a client may stall in the middle of a transfer."""
    log_level: Literal["debug", "info", "warning", "error"] = "info"

    @property
    def database_url(self) -> str:
        return self.db or f"sqlite:///{quote(str(self.dir.resolve() / 'catalog.db'))}"
