"""Telling a browser's request from our own pages apart from one that another site made it send."""

from collections.abc import Mapping

from gateway.errors import Forbidden


def check_same_origin(headers: Mapping[str, str]) -> None:
    """Programs other than browsers send neither header, and pass."""
    site, origin = headers.get("sec-fetch-site"), headers.get("origin")
    if site is not None:
        ours = site in ("same-origin", "none")
    else:
        # Browsers leave Sec-Fetch-Site out over plain HTTP, except to loopback.
        ours = origin is None or origin.partition("://")[2] == headers.get("host")
    if not ours:
        raise Forbidden("this request came from a page of another site, so nothing was changed")
