"""The note that a gateway leaves in its directory, so that clients on this machine find it."""

import json
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Self

from gateway.settings import GatewaySettings
from lrcstore.client.local_files import ADDRESS_FILE
from nodes.files import write_private_file


@dataclass(frozen=True)
class Address:
    url: str
    tls_ca: str | None

    @classmethod
    def of(cls, settings: GatewaySettings) -> Self:
        scheme = "https" if settings.tls_cert else "http"
        host = {"0.0.0.0": "127.0.0.1", "::": "::1"}.get(settings.host, settings.host)
        url = f"{scheme}://{f'[{host}]' if ':' in host else host}:{settings.port}"
        return cls(url, str(settings.tls_ca.resolve()) if settings.tls_ca else None)

    def publish(self, directory: Path) -> None:
        (directory / ADDRESS_FILE).parent.mkdir(parents=True, exist_ok=True)
        write_private_file(directory / ADDRESS_FILE, json.dumps(asdict(self)) + "\n", replace=True)

    @staticmethod
    def withdraw(directory: Path) -> None:
        (directory / ADDRESS_FILE).unlink(missing_ok=True)
