"""Shards on disk: one immutable file each, spread over 256 folders by blob id."""

import errno
import os
import re
import shutil
import threading
from collections import OrderedDict
from collections.abc import Iterator, Sequence
from contextlib import suppress
from io import FileIO
from pathlib import Path
from typing import NamedTuple

from nodes.errors import BadRequest, DiskFull, NodeError, ShardCorrupt, ShardMissing
from nodes.files import sync_directory
from storage import shard
from storage.shard import Bytes, CorruptShard, Header, ShardName

_BLOB_ID = re.compile(r"[0-9a-f]{32}")
_FOLDERS = [f"{number:02x}" for number in range(256)]
_FIRST_READ_BYTES = 4096
_DELETIONS_REMEMBERED = 20_000


class Space(NamedTuple):
    capacity: int
    used: int
    free: int


def _folder_of(name: str) -> str:
    # A blob id starts with the time and ends at random.
    return name[30:32]


class ShardStore:
    """Safe to call from many threads. `quota` caps the bytes stored; None means the whole disk."""

    def __init__(self, root: Path, quota: int | None = None) -> None:
        self._root = root
        self._quota = quota
        self._lock = threading.Lock()
        self._used = dict.fromkeys(_FOLDERS, 0)
        self._durable_folders: set[str] = set()
        self._deleted: OrderedDict[str, None] = OrderedDict()

    def write(self, name: ShardName, parts: Sequence[Bytes], *, cache: bool = True) -> None:
        """Returns once the file and its directory entry are durable.

        There is no temporary name: nothing refers to a shard before this returns, and a torn
        file fails its own checks and is reclaimed like any other unacknowledged one.
        """
        text, size = str(name), sum(map(len, parts))
        if self._quota is not None and sum(self._used.values()) + size > self._quota:
            raise DiskFull("the node's quota is used up")
        try:
            folder = self._durable_folder(_folder_of(text))
            self._create(name, f"{folder}/{text}", parts, cache)
            sync_directory(folder)
        except OSError as error:
            full = error.errno in (errno.ENOSPC, errno.EDQUOT)
            raise (DiskFull if full else NodeError)(f"cannot write: {error.strerror}") from error
        self._count(text, size)

    def open(self, name: ShardName, digest: bytes | None = None) -> tuple[FileIO, Header]:
        """Opens a shard whose header is sound and has this digest. The caller closes it."""
        text = str(name)
        try:
            file = FileIO(f"{self._root}/{_folder_of(text)}/{text}")
            try:
                return file, _read_header(file.fileno(), name, digest)
            except BaseException:
                file.close()
                raise
        except (OSError, CorruptShard) as error:
            raise _blame(name, error) from error

    def check(self, name: ShardName, digest: bytes, *, deep: bool) -> None:
        file, header = self.open(name, digest)
        with file:
            if not deep:
                return
            try:
                # Rot happens on the disk, so a cached copy proves nothing.
                _drop_from_cache(file.fileno())
                payload = os.pread(file.fileno(), header.size, header.payload_start)
                shard.verify_blocks(name, payload, header.checksums)
            except (OSError, CorruptShard) as error:
                raise _blame(name, error) from error

    def delete(self, names: Sequence[str]) -> None:
        """Deletes shards by name, and whole blobs by id. What is not there is no error."""
        for name in names:
            if not _BLOB_ID.fullmatch(name):
                ShardName.parse(name)
        for name in names:
            self._remember_deleted(name)
        blobs = set(filter(_BLOB_ID.fullmatch, names))
        files = set(names) - blobs
        for folder in set(map(_folder_of, blobs)):
            files.update(file for file in self._listing(folder) if file[:32] in blobs)
        for folder in {_folder_of(file) for file in files if self._unlink(file)}:
            sync_directory(self._root / folder)

    def labels(self, after: str = "") -> Iterator[tuple[ShardName, bytes]]:
        """The shards with a sound header, in a fixed order, from the one after `after`."""
        for folder in _FOLDERS:
            if folder < _folder_of(after):
                continue
            for text in sorted(self._listing(folder)):
                if folder == _folder_of(after) and text <= after:
                    continue
                with suppress(ValueError, ShardMissing, ShardCorrupt):
                    name = ShardName.parse(text)
                    file, header = self.open(name)
                    file.close()
                    yield name, header.label

    def measure(self) -> None:
        """Counts the bytes already stored. Slow on a large disk, so it runs beside serving."""
        for folder in _FOLDERS:
            size = 0
            for name in self._listing(folder):
                with suppress(OSError):
                    size += (self._root / folder / name).stat().st_size
            self._used[folder] = size

    def space(self) -> Space:
        disk, used = shutil.disk_usage(self._root), max(0, sum(self._used.values()))
        if self._quota is None:
            return Space(disk.total, used, disk.free)
        return Space(self._quota, used, max(0, min(disk.free, self._quota - used)))

    def _create(self, name: ShardName, path: str, parts: Sequence[Bytes], cache: bool) -> None:
        descriptor = os.open(path, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o600)
        try:
            # A write that hung can arrive after its own clean-up. Deleting remembers before it
            # unlinks and we create before we look, so one of the two removes the file.
            if str(name) in self._deleted or name.blob in self._deleted:
                raise BadRequest(f"{name} was deleted before it arrived")
            for part in parts:
                rest = memoryview(part)
                while rest:
                    rest = rest[os.write(descriptor, rest) :]
            os.fsync(descriptor)
            if not cache:
                _drop_from_cache(descriptor)
        except BaseException:
            Path(path).unlink(missing_ok=True)
            raise
        finally:
            os.close(descriptor)

    def _durable_folder(self, folder: str) -> str:
        path = f"{self._root}/{folder}"
        if folder not in self._durable_folders or not os.access(path, os.F_OK):
            # Never with parents: a root that vanished must not come back empty.
            Path(path).mkdir(exist_ok=True)
            sync_directory(self._root)
            self._durable_folders.add(folder)
        return path

    def _listing(self, folder: str) -> list[str]:
        try:
            with os.scandir(self._root / folder) as entries:
                return [entry.name for entry in entries]
        except FileNotFoundError:
            return []

    def _unlink(self, name: str) -> bool:
        path = self._root / _folder_of(name) / name
        try:
            size = path.stat().st_size
            path.unlink()
        except FileNotFoundError:
            return False
        self._count(name, -size)
        return True

    def _count(self, name: str, size: int) -> None:
        with self._lock:
            self._used[_folder_of(name)] += size

    def _remember_deleted(self, name: str) -> None:
        with self._lock:
            self._deleted[name] = None
            if len(self._deleted) > _DELETIONS_REMEMBERED:
                self._deleted.popitem(last=False)


def _drop_from_cache(descriptor: int) -> None:
    if hasattr(os, "posix_fadvise"):
        os.posix_fadvise(descriptor, 0, 0, os.POSIX_FADV_DONTNEED)


def _read_header(descriptor: int, name: ShardName, digest: bytes | None) -> Header:
    file_size = os.fstat(descriptor).st_size
    start = os.pread(descriptor, _FIRST_READ_BYTES, 0)
    length = shard.header_length(start, file_size)
    if length > len(start):
        start = os.pread(descriptor, length, 0)
    header = shard.parse_header(name, start, file_size)
    if digest is not None and header.digest != digest:
        raise CorruptShard("the digest is not the one recorded at upload")
    return header


def _blame(name: ShardName, error: OSError | CorruptShard) -> NodeError:
    """Only faults of the file count against the shard; running out of descriptors does not."""
    if isinstance(error, FileNotFoundError | NotADirectoryError):
        return ShardMissing(f"{name} is missing")
    if isinstance(error, OSError) and error.errno in (errno.EMFILE, errno.ENFILE, errno.ENOMEM):
        return NodeError(f"cannot read {name}: {error.strerror}")
    return ShardCorrupt(f"{name}: {error}")
