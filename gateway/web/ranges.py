"""The Range and If-Range headers, by RFC 9110 section 14."""

import re
from collections.abc import Mapping

from gateway.errors import MalformedRange, RangeNotSatisfiable
from gateway.manifest import Manifest
from gateway.objects.conditions import modified_seconds, parse_date

_ONE_RANGE = re.compile(r"bytes=\s*([0-9]{1,30})?-([0-9]{1,30})?\s*", re.IGNORECASE)


def parse_range(header: str, size: int) -> range:
    match = _ONE_RANGE.fullmatch(header)
    if match is None or match.groups() == (None, None):
        raise MalformedRange(
            "Range takes one range: bytes=FIRST-LAST, bytes=FIRST- or bytes=-COUNT"
        )
    first, last = match.groups()
    if first is None:
        span = range(max(size - int(last), 0), size)
    else:
        span = range(int(first), size if last is None else min(int(last) + 1, size))
    if not span:
        raise RangeNotSatisfiable(size)
    return span


def requested_range(headers: Mapping[str, str], manifest: Manifest) -> range | None:
    """None for the whole object."""
    header, if_range = headers.get("range"), headers.get("if-range")
    if header is None:
        return None
    current = if_range in (None, f'"{manifest.etag}"')
    if current or parse_date(if_range) == modified_seconds(manifest):
        return parse_range(header, manifest.size)
    return None
