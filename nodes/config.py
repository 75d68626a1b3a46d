"""How a node is set up."""

import json
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Self

_PATHS = ("dir", "tls_cert", "tls_key", "tls_ca")


@dataclass(frozen=True, kw_only=True)
class NodeConfig:
    dir: Path
    gateways: list[str]
    token: str = field(repr=False)
    name: str | None = None
    rack: str | None = None
    host: str = "127.0.0.1"
    port: int = 0
    """0 picks a free one."""
    advertise: str | None = None
    """HOST or HOST:PORT, where others reach this node if not where it listens."""
    capacity: int | None = None
    """Bytes to use at most. Placement is weighted by it; the default is the whole disk."""
    metrics_port: int | None = None
    tls_cert: Path | None = None
    tls_key: Path | None = None
    tls_ca: Path | None = None
    """Signs the certificates of gateways and peers; the default is the system's store."""
    log_level: str = "info"

    def to_json(self) -> str:
        return json.dumps(asdict(self), default=str)

    @classmethod
    def from_json(cls, text: str) -> Self:
        values = json.loads(text)
        return cls(**values | {key: Path(values[key]) for key in _PATHS if values.get(key)})
