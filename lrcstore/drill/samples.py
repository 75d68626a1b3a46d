"""The files that a drill stores, and what it remembers of them to judge reads."""

import hashlib
import io
import sysconfig
import tarfile
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path

from lrcstore.drill.errors import DrillError

BLOCK_BYTES = 64 * 1024

_ARCHIVE_BYTES = 48 * 2**20
_SMALL_FILES = 24
_NOT_THE_LIBRARY = {"site-packages", "dist-packages", "__pycache__"}


@dataclass
class Sample:
    key: str
    path: Path
    size: int = 0
    digests: list[bytes] = field(default_factory=list)
    """SHA-256 of each block: a hash that the store does not use itself."""

    def has_block(self, index: int, data: bytearray) -> bool:
        return index < len(self.digests) and self.digests[index] == hashlib.sha256(data).digest()


class Recording(io.BufferedReader):
    """A sample's file, which remembers what is read of it, so it may change afterwards."""

    def __init__(self, sample: Sample) -> None:
        super().__init__(io.FileIO(sample.path))
        self._sample = sample
        sample.size, sample.digests = 0, []

    def read(self, size: int | None = -1) -> bytes:
        """Gives one block, whatever `size` is."""
        if block := super().read(BLOCK_BYTES):
            self._sample.size += len(block)
            self._sample.digests.append(hashlib.sha256(block).digest())
        return block


@contextmanager
def gather_samples(path: Path | None) -> Iterator[list[Sample]]:
    """A file, the files under a folder, or by default the Python standard library."""
    if path is not None:
        yield _samples_at(path)
        return
    with tempfile.TemporaryDirectory(prefix="lrcstore-drill-") as directory:
        yield _standard_library(Path(directory) / "python-stdlib.tar")


def _samples_at(path: Path) -> list[Sample]:
    files = [
        each for each in (sorted(path.rglob("*")) if path.is_dir() else [path]) if each.is_file()
    ]
    if not any(file.stat().st_size for file in files):
        problem = "is no file or folder with bytes in it" if path.exists() else "does not exist"
        raise DrillError(f"{path} {problem}; give --file something to store")
    # Numbered, because not every file name is a legal key.
    return [Sample(f"file-{number}", file) for number, file in enumerate(files, 1)]


def _standard_library(archive: Path) -> list[Sample]:
    library = Path(sysconfig.get_path("stdlib"))
    with tarfile.open(archive, "w", dereference=True) as tar:
        for file in _files_under(library):
            if tar.offset + file.stat().st_size <= _ARCHIVE_BYTES:
                tar.add(file, str(file.relative_to(library)))
    modules = sorted(library.glob("*.py"))
    small = modules[:: max(1, len(modules) // _SMALL_FILES)][:_SMALL_FILES]
    return [Sample(file.name, file) for file in (archive, *small)]


def _files_under(folder: Path) -> Iterator[Path]:
    for entry in sorted(folder.iterdir()):
        if entry.is_file():
            yield entry
        elif entry.is_dir() and not entry.is_symlink() and entry.name not in _NOT_THE_LIBRARY:
            yield from _files_under(entry)
