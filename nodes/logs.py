"""Structured logs for gateways and nodes: one JSON object a line, on stderr."""

import json
import logging
from contextvars import ContextVar
from datetime import UTC, datetime

request_id: ContextVar[str] = ContextVar("request_id", default="")
"""Set by the gateway for each request and sent along with every call to a node."""


class _JsonFormatter(logging.Formatter):
    def __init__(self, server: str) -> None:
        super().__init__()
        self._server = server

    def format(self, record: logging.LogRecord) -> str:
        entry = {
            "time": datetime.fromtimestamp(record.created, UTC).isoformat(timespec="milliseconds"),
            "level": record.levelname.lower(),
            "server": self._server,
            "message": record.getMessage(),
        }
        if request_id.get():
            entry["request_id"] = request_id.get()
        entry |= getattr(record, "fields", {})
        if record.exc_info:
            entry["traceback"] = self.formatException(record.exc_info)
        # ASCII only, so that no key or name can steer a terminal.
        return json.dumps(entry)


def configure(server: str, level: str) -> None:
    """Libraries log only warnings: at lower levels they print URLs and SQL, secrets and all."""
    handler = logging.StreamHandler()
    handler.setFormatter(_JsonFormatter(server))
    logging.basicConfig(level=logging.WARNING, handlers=[handler], force=True)
    for package in ("gateway", "nodes"):
        logging.getLogger(package).setLevel(level.upper())
