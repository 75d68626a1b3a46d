"""Turns bytes, a path or an open file into a request body."""

import os
import stat
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, NamedTuple

from lrcstore.errors import InvalidInput

Source = bytes | bytearray | memoryview | os.PathLike[str] | IO[bytes]
Progress = Callable[[int], object]
"""Called with the size of each further piece that was transferred."""

_CHUNK_BYTES = 2**20


class Body(NamedTuple):
    chunks: Iterator[bytes]
    size: int | None

    def headers(self) -> dict[str, str]:
        headers = {} if self.size is None else {"content-length": str(self.size)}
        if self.size is None or self.size > _CHUNK_BYTES:
            # httpx does not wait for the go-ahead, but a gateway that refuses such a request
            # hangs up, which spares us sending the rest of it.
            headers["expect"] = "100-continue"
        return headers

    def reporting(self, progress: Progress | None) -> Iterator[bytes]:
        for chunk in self.chunks:
            yield chunk
            if progress is not None:
                progress(len(chunk))


@contextmanager
def opened(source: Source) -> Iterator[Body]:
    if isinstance(source, bytes | bytearray | memoryview):
        view = memoryview(source)
        view = view.cast("B") if view.nbytes and view.c_contiguous else memoryview(bytes(view))
        starts = range(0, len(view), _CHUNK_BYTES)
        yield Body((bytes(view[start : start + _CHUNK_BYTES]) for start in starts), len(view))
    elif isinstance(source, os.PathLike):
        with Path(source).open("rb") as file:
            before = os.fstat(file.fileno())
            # Pipes, devices and the files of /proc and /sys do not know their size.
            if stat.S_ISREG(before.st_mode) and before.st_blocks:
                yield Body(_unchanged(file, before), before.st_size)
            else:
                yield Body(_to_the_end(file), None)
    elif hasattr(source, "read"):
        yield Body(_to_the_end(source), None)
    else:
        raise TypeError(f"put takes bytes, a Path or a binary file, not {type(source).__name__}")


def _to_the_end(file: IO[bytes]) -> Iterator[bytes]:
    while (chunk := file.read(_CHUNK_BYTES)) != b"":
        if not isinstance(chunk, bytes):
            raise TypeError("put needs a blocking file that was opened in binary mode")
        yield chunk


def _unchanged(file: IO[bytes], before: os.stat_result) -> Iterator[bytes]:
    """Holds back the last bytes of a file that was written to, so that it is never stored torn."""
    left = before.st_size
    while left:
        chunk = file.read(min(left, _CHUNK_BYTES))
        now = os.fstat(file.fileno())
        if not chunk or (now.st_size, now.st_mtime_ns) != (before.st_size, before.st_mtime_ns):
            raise InvalidInput(f"{file.name} changed while it was read, so it was not stored")
        left -= len(chunk)
        yield chunk
