"""Figures and names as people read them."""

from datetime import UTC, datetime

_SIZE_UNITS = ("B", "KiB", "MiB", "GiB", "TiB", "PiB")
_TIME_UNITS = (("d", 86_400), ("h", 3600), ("min", 60))
_DECODERS = {
    "local": "local repair",
    "empty": "none (no data)",
    "ied": "IED",
    "agd": "AGD",
    "ts-agd": "TS-AGD",
    "shift-xor": "shift and XOR",
}


def size(count: float) -> str:
    for unit in _SIZE_UNITS:
        if round(count) < 1024 or unit == _SIZE_UNITS[-1]:
            break
        count /= 1024
    return f"{count:.{0 if unit == 'B' or count >= 99.95 else 1}f}\N{NO-BREAK SPACE}{unit}"


def duration(seconds: float) -> str:
    unit, length = next((each for each in _TIME_UNITS if seconds >= 2 * each[1]), ("s", 1))
    return f"{max(round(seconds / length), 0)}\N{NO-BREAK SPACE}{unit}"


def date(seconds: float) -> str:
    return f"{datetime.fromtimestamp(seconds, UTC):%Y-%m-%d %H:%M:%S} UTC"


def number(count: int) -> str:
    return f"{count:,}"


def counted(count: int, one: str, many: str = "") -> str:
    return f"{count:,} {one if count == 1 else many or one + 's'}"


def decoder(name: str) -> str:
    return _DECODERS.get(name, name)


def visible(text: str) -> str:
    """Spells out what would hide or reorder text, so that one name cannot pose as another."""
    return "".join(c if c.isprintable() else ascii(c)[1:-1] for c in text)


def header_text(value: str) -> str:
    """Header values are stored a character for each byte, and are most often UTF-8."""
    try:
        return value.encode("latin-1").decode()
    except UnicodeError:
        return value
