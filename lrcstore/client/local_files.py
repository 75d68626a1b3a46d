"""What a gateway leaves in its directory for clients on the same machine.

The client reads these itself: a user's own `gateway.py` or `nodes.py` hides our packages.
"""

import json
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from lrcstore.errors import ConfigurationError

DEFAULT_DIR = Path("lrcstore-data")
ADDRESS_FILE = Path("run", "address.json")
_KEYS_FILE = "keys.json"


@dataclass(frozen=True)
class Keys:
    access_key: str
    secret_key: str = field(repr=False)


class LocalGateway(NamedTuple):
    url: str
    tls_ca: Path | None


def read_address(directory: Path) -> LocalGateway | None:
    try:
        note = json.loads((directory / ADDRESS_FILE).read_bytes())
        return LocalGateway(note["url"], Path(note["tls_ca"]) if note["tls_ca"] else None)
    except (FileNotFoundError, NotADirectoryError, ValueError, TypeError, KeyError):
        return None


def read_keys(directory: Path) -> Keys:
    """Raises OSError if the file cannot be read."""
    path, remedy = directory / _KEYS_FILE, "mend it, or remove it to get a new key pair"
    try:
        record = json.loads(path.read_bytes())
    except ValueError as error:
        raise ConfigurationError(f"{path} is not valid JSON ({error}); {remedy}") from error
    match record:
        case {"access_key": str(access_key), "secret_key": str(secret_key)}:
            return Keys(access_key, secret_key)
    raise ConfigurationError(f"{path} needs the strings access_key and secret_key; {remedy}")
