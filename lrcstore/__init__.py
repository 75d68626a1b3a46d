"""The Python client of lrcstore. Results are in `lrcstore.models`, errors in `lrcstore.errors`.

with lrcstore.Client() as store:
    store.create_bucket("notes")
    store.put("notes", "today.txt", b"hello")
    store.get("notes", "today.txt") == b"hello"
"""

from typing import TYPE_CHECKING

from lrcstore.errors import Error

if TYPE_CHECKING:
    from lrcstore.client.api import Client
    from lrcstore.client.download import Download

__all__ = ["Client", "Download", "Error"]
__version__ = "0.1.0"

# Imported on first use, because `lrcstore node` starts here and should not carry httpx.
if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        if name not in __all__:
            raise AttributeError(f"module 'lrcstore' has no attribute {name!r}")
        from lrcstore.client import api

        return getattr(api, name)
