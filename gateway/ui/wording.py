"""Figures and names as people read them. The command line uses these too, so keep it light."""

from datetime import UTC, datetime

_SIZE_UNITS = ("B", "KiB", "MiB", "GiB", "TiB", "PiB")
_TIME_UNITS = (("days", 86_400), ("h", 3600), ("min", 60))
_DECODERS = {
    "local": "local repair",
    "empty": "none (no data)",
    "ied": "IED",
    "agd": "AGD",
    "ts-agd": "TS-AGD",
    "shift-xor": "shift and XOR",
}


def size(amount: float) -> str:
    power = 0
    while amount >= 1023.95 and power < len(_SIZE_UNITS) - 1:
        amount, power = amount / 1024, power + 1
    return f"{amount:.{1 if power else 0}f} {_SIZE_UNITS[power]}"


def duration(seconds: float) -> str:
    unit, length = next((each for each in _TIME_UNITS if seconds >= 2 * each[1]), ("s", 1))
    return f"{max(round(seconds / length), 0)} {unit}"


def date(seconds: float) -> str:
    return f"{datetime.fromtimestamp(seconds, UTC):%Y-%m-%d %H:%M:%S} UTC"


def number(amount: int) -> str:
    return f"{amount:,}"


def count(amount: int, noun: str, plural: str | None = None) -> str:
    return f"{amount:,} {noun if amount == 1 else plural or noun + 's'}"


def decoder(name: str) -> str:
    return _DECODERS.get(name, name)


def visible(text: str) -> str:
    """Spells out what would hide or reorder text, break a line or steer a terminal."""
    if text.isprintable():
        return text
    return "".join(c if c.isprintable() else ascii(c)[1:-1] for c in text)


def header_text(value: str) -> str:
    """Header values are stored a character for each byte, and are most often UTF-8."""
    try:
        return value.encode("latin-1").decode()
    except UnicodeError:
        return value
