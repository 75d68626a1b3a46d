"""A psycopg connection that gives up on a silent server. Imported only for PostgreSQL."""

import time
from typing import Any

import psycopg

SILENCE_SECONDS = 15.0


class BoundedConnection(psycopg.Connection[Any]):
    """TCP's timeouts miss a server that is frozen while its kernel still answers."""

    def wait(self, gen: Any, interval: float = 1.0, timeout: float | None = None) -> Any:
        deadline = time.monotonic() + SILENCE_SECONDS
        try:
            return super().wait(gen, interval, SILENCE_SECONDS if timeout is None else timeout)
        except psycopg.OperationalError:
            if time.monotonic() < deadline:
                raise
        self.close()
        raise psycopg.OperationalError(f"no reply in {SILENCE_SECONDS:g} seconds")
