"""Byte buffers as the coding layer accepts them."""

from collections.abc import Sequence
from typing import TypeAlias

__all__ = ["Buffer", "byte_views"]

Buffer: TypeAlias = bytes | bytearray | memoryview


def byte_views(buffers: Sequence[Buffer], sizes: Sequence[int]) -> list[memoryview]:
    """View the buffers as flat bytes, insisting that they have the given sizes."""
    views = [memoryview(buffer).cast("B") for buffer in buffers]
    found = [len(view) for view in views]
    if found != list(sizes):
        raise ValueError(f"expected buffers of {list(sizes)} bytes, got {found}")
    return views
