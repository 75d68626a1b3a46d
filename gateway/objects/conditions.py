"""Conditional requests, by RFC 9110 section 13."""

import re
from collections.abc import Mapping
from datetime import UTC
from email.utils import parsedate_to_datetime
from typing import NamedTuple, Self

from gateway.catalog.objects import StoredObject
from gateway.errors import PreconditionFailed
from gateway.manifest import Manifest

# Quotes are required, but S3 takes tags without them and clients rely on that.
_TAG = re.compile(r'(W/)?"([^"]*)"|([^\s,"]+)')


class Conditions(NamedTuple):
    if_match: str | None = None
    if_none_match: str | None = None
    if_modified_since: str | None = None
    if_unmodified_since: str | None = None

    @classmethod
    def from_headers(cls, headers: Mapping[str, str], prefix: str = "") -> Self:
        names = ("if-match", "if-none-match", "if-modified-since", "if-unmodified-since")
        return cls(*[headers.get(prefix + name) for name in names])

    def wants_body(self, manifest: Manifest) -> bool:
        """False for Not Modified. Raises PreconditionFailed."""
        self._check_unchanged(manifest)
        if self.if_none_match is not None:
            return not _matches(self.if_none_match, manifest, weak=True)
        since = parse_date(self.if_modified_since)
        return since is None or modified_seconds(manifest) > since

    def guard(self, current: StoredObject | None) -> None:
        """For writes and deletes."""
        if current is None:
            if self.if_match is not None:
                raise PreconditionFailed("If-Match was given but the key holds no object")
            return
        self._check_unchanged(current.manifest)
        if self.if_none_match and _matches(self.if_none_match, current.manifest, weak=True):
            raise PreconditionFailed("the key holds an object that If-None-Match excludes")

    def _check_unchanged(self, manifest: Manifest) -> None:
        if self.if_match is not None:
            if not _matches(self.if_match, manifest, weak=False):
                raise PreconditionFailed("the object's ETag is not the one in If-Match")
            return
        since = parse_date(self.if_unmodified_since)
        if since is not None and modified_seconds(manifest) > since:
            raise PreconditionFailed("the object has changed since If-Unmodified-Since")


UNCONDITIONAL = Conditions()


def modified_seconds(manifest: Manifest) -> int:
    return manifest.modified // 1_000_000


def parse_date(text: str | None) -> float | None:
    """A date that cannot be read counts as absent."""
    if text is None:
        return None
    try:
        date = parsedate_to_datetime(text)
        return (date if date.tzinfo else date.replace(tzinfo=UTC)).timestamp()
    except (ValueError, OverflowError):
        return None


def _matches(header: str, manifest: Manifest, *, weak: bool) -> bool:
    return any(
        bare == "*" or ((quoted or bare) == manifest.etag and (weak or not is_weak))
        for is_weak, quoted, bare in _TAG.findall(header)
    )
