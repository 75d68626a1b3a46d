"""The errors that coding can raise."""

__all__ = ["CodeError", "Unrecoverable"]


class CodeError(ValueError):
    """A code's name or stored record is unknown, malformed or impossible."""


class Unrecoverable(Exception):
    """The shards that are left do not determine the bytes that were asked for."""
