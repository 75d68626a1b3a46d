"""Numbers and names as people read and type them."""

import re
from datetime import datetime
from decimal import Decimal

from gateway.ui.wording import count, duration, size, visible

__all__ = ["count", "duration", "moment", "parse_seconds", "parse_size", "size", "visible"]

_SIZE = re.compile(r"([0-9]{1,20}(?:\.[0-9]+)?)\s*(?:([kmgtp])(i?)(b?)|b)?", re.IGNORECASE)
_SECONDS = {"d": 86_400, "h": 3600, "m": 60, "s": 1}
_DURATION = re.compile(r"([0-9]{1,20}(?:\.[0-9]+)?)\s*([dhms]?)")


def moment(when: datetime | float) -> str:
    """In local time."""
    local = when.astimezone() if isinstance(when, datetime) else datetime.fromtimestamp(when)
    return f"{local:%Y-%m-%d %H:%M:%S}"


def parse_size(text: str) -> int:
    """64MiB and 64M are powers of 1,024; 64MB is a power of 1,000."""
    match = _SIZE.fullmatch(text.strip())
    if match is None or ("." in match[1] and not match[2]):
        raise ValueError(f"{text!r} is not a size such as 4096, 64MiB or 1.5GB")
    number, prefix, binary, byte = match.groups()
    base = 1000 if byte and not binary else 1024
    return int(Decimal(number) * base ** ("kmgtp".index(prefix.lower()) + 1 if prefix else 0))


def parse_seconds(text: str) -> float:
    match = _DURATION.fullmatch(text.strip())
    if match is None:
        raise ValueError(f"{text!r} is not a time such as 90, 90s, 15m, 12h or 7d")
    return float(match[1]) * _SECONDS[match[2] or "s"]
