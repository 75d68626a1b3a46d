"""Reading an object: all the bytes that were asked for, or an error that says why not."""

import os
import secrets
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from email.utils import parsedate_to_datetime
from pathlib import Path
from typing import IO, Self

import httpx

from lrcstore.client.session import Session, route
from lrcstore.errors import Error, IncompleteDownload, InvalidInput, PreconditionFailed
from lrcstore.models import ObjectDetails

METADATA_PREFIX = "x-amz-meta-"
_FRUITLESS_TRIES = 3


def details_from(session: Session, key: str, headers: httpx.Headers) -> ObjectDetails:
    try:
        size = headers.get("content-range", "").rpartition("/")[2] or headers["content-length"]
        return ObjectDetails(
            key=key,
            size=int(size),
            etag=headers["etag"].strip('"'),
            modified=parsedate_to_datetime(headers["last-modified"]),
            code=headers["x-lrcstore-code"],
            content_type=headers["content-type"],
            metadata={
                name.removeprefix(METADATA_PREFIX): value
                for name, value in headers.items()
                if name.startswith(METADATA_PREFIX)
            },
        )
    except (KeyError, ValueError) as error:
        raise session.stranger() from error


class Download:
    """An object being read. Iterate over it for the bytes, and close it or use `with`."""

    info: ObjectDetails
    size: int
    """How many bytes it yields: fewer than `info.size` for a range."""

    def __init__(
        self, session: Session, bucket: str, key: str, start: int, stop: int | None
    ) -> None:
        self._session = session
        self._path = route("objects", bucket, key)
        self._response = session.send("GET", self._path, headers=_range(start, stop), stream=True)
        try:
            self.info = details_from(session, key, self._response.headers)
            self._offset, self._stop, _ = slice(start, stop).indices(self.info.size)
            self.size = self._stop - self._offset
            self._check_extent()
        except Error:
            self.close()
            raise
        self._chunks = self._resuming()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def __iter__(self) -> Iterator[bytes]:
        while self._offset < self._stop:
            if (chunk := next(self._chunks, None)) is None:
                raise self._incomplete("it has failed before")
            yield chunk
        next(self._chunks, None)  # Reading the end lets the connection be used again.

    def close(self) -> None:
        self._response.close()

    def _resuming(self) -> Iterator[bytes]:
        """A gateway can only hang up in mid-body. Asked for the rest, it goes on or says why."""
        fruitless = 0
        while True:
            fruitless += 1
            with suppress(httpx.TransportError):
                # Raw, because a Content-Encoding is part of what was stored.
                for chunk in self._response.iter_raw():
                    self._offset, fruitless = self._offset + len(chunk), 0
                    yield chunk
            self.close()
            if self._offset == self._stop:
                return
            if fruitless == _FRUITLESS_TRIES:
                raise self._incomplete("the connection keeps breaking there")
            self._ask_for_the_rest()

    def _ask_for_the_rest(self) -> None:
        headers = _range(self._offset, self._stop) | {"if-match": f'"{self.info.etag}"'}
        try:
            self._response = self._session.send("GET", self._path, headers=headers, stream=True)
            self._check_extent()
        except PreconditionFailed as error:
            raise self._incomplete("the object was replaced meanwhile; get it again") from error
        except Error as error:
            raise self._incomplete(str(error)) from error

    def _check_extent(self) -> None:
        """A proxy that drops Range must not make us take other bytes for those we asked for."""
        headers, size = self._response.headers, self.info.size
        sent = headers.get("content-range", f"bytes 0-{size - 1}/{size}")
        if sent != f"bytes {self._offset}-{self._stop - 1}/{size}":
            raise Error(f"{self._session.url} sent {sent}, which is not the range asked for")

    def _incomplete(self, reason: str) -> IncompleteDownload:
        error = IncompleteDownload(
            f"the download of {self.info.key!r} stopped at byte {self._offset}: {reason}"
        )
        error.offset = self._offset
        return error


def _range(start: int, stop: int | None) -> dict[str, str]:
    if stop is None:
        return {"range": f"bytes={start}" if start < 0 else f"bytes={start}-"} if start else {}
    if not 0 <= start < stop:
        raise InvalidInput(f"a range needs 0 <= start < stop, not {start} and {stop}")
    return {"range": f"bytes={start}-{stop - 1}"}


@contextmanager
def replacing(path: Path) -> Iterator[IO[bytes]]:
    """A file that takes the place of `path` only once it is whole and on disk."""
    if path.exists() and not path.is_file():
        with path.open("wb") as device:  # Such as /dev/null, which must not be renamed over.
            yield device
        return
    target = Path(os.path.realpath(path))
    draft = target.with_name(f".lrcstore-{secrets.token_hex(8)}.part")
    try:
        with draft.open("xb") as file:
            with suppress(FileNotFoundError):
                shutil.copymode(target, draft)
            yield file
            file.flush()
            os.fsync(file.fileno())
        draft.replace(target)
    except OSError as error:
        raise OSError(error.errno, error.strerror or str(error), str(path)) from error
    finally:
        with suppress(OSError):
            draft.unlink()
