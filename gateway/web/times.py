"""The catalog's microseconds as dates."""

from datetime import UTC, datetime, timedelta

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)


def as_date(microseconds: int) -> datetime:
    return _EPOCH + timedelta(microseconds=microseconds)
