"""Checked access to JSON documents that arrive from a disk or from the network."""

from collections.abc import Mapping
from importlib import import_module
from typing import Any, TypeVar

__all__ = ["Document"]

T = TypeVar("T")


class Document:
    """A JSON object whose getters raise ValueError, naming the key, on anything unexpected."""

    def __init__(self, content: object) -> None:
        if not isinstance(content, dict):
            raise ValueError(f"expected a JSON object, got {type(content).__name__}")
        self._content = content

    def __contains__(self, key: str) -> bool:
        return key in self._content

    def get(self, key: str, kind: type[T]) -> T:
        value = self._content.get(key)
        if type(value) is not kind:
            raise ValueError(f"'{key}' must be of type {kind.__name__}")
        return value

    def integer(self, key: str, low: int, high: int) -> int:
        value = self.get(key, int)
        if not low <= value <= high:
            raise ValueError(f"'{key}' must be from {low} to {high}")
        return value

    def integers(self, key: str, below: int) -> tuple[int, ...]:
        return _integers(self.get(key, list), key, below)

    def positions(self, key: str, below: int) -> tuple[int, ...]:
        values = self.integers(key, below)
        if len(set(values)) != len(values):
            raise ValueError(f"'{key}' names a position twice")
        return values

    def integer_lists(self, key: str, below: int) -> tuple[tuple[int, ...], ...]:
        return tuple(_integers(values, key, below) for values in self.get(key, list))

    def load(self, readers: Mapping[str, str]) -> Any:
        """Hand the document to the "module:function" that its "kind" selects.

        The module is imported only now, so a process pays for just the kinds it meets.
        """
        kind = self.get("kind", str)
        if kind not in readers:
            raise ValueError(f"unknown kind {kind[:40]!r}; a newer release may have written it")
        module, function = readers[kind].split(":")
        return getattr(import_module(module), function)(self)

    def require_version(self, known: int) -> None:
        version = self.get("version", int)
        if version != known:
            raise ValueError(f"format version {version} is unknown; this release reads {known}")


def _integers(values: object, key: str, below: int) -> tuple[int, ...]:
    if not isinstance(values, list) or not all(type(v) is int and 0 <= v < below for v in values):
        raise ValueError(f"'{key}' must list integers from 0 to {below - 1}")
    return tuple(values)
