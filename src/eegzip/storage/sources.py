"""A recording's files on disk or in a pipe, behind the `Files` interface."""

from __future__ import annotations

import os
import stat
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path
from typing import BinaryIO

from eegzip.container.index import full_reader
from eegzip.errors import EegzipError, InputError
from eegzip.layout.files import Files, match_name
from eegzip.storage import links
from eegzip.storage.folder_contents import list_inside
from eegzip.storage.pooled_file import PooledFile
from eegzip.storage.shared_file import RandomAccess, SharedFile
from eegzip.storage.status import identity
from eegzip.threads.fork_lock import ForkSafeLock


class DiskFiles(Files):
    """A recording's files on disk. They stay open, so a later rename cannot swap their content.

    Threads and forked processes may share it.
    """

    def __init__(self, path: Path, follows_links: bool = False) -> None:
        self.folder, self.main, self._follows_links = path.parent, path.name, follows_links
        self._stack, self._lock = ExitStack(), ForkSafeLock()
        self._opened: dict[str, tuple[RandomAccess | None, os.stat_result]] = {}
        self.found: set[str] = set()  # what `find` has answered so far

    def find(self, name: str) -> str | None:
        if name.startswith(f"{self.main}/") and self.is_folder(self.main):
            path = self.folder / name
            return name if path.is_symlink() or path.is_file() else None
        # Listing a large folder for each of its files takes long. It is needed only for a name that
        # is missing, or to learn the true spelling where the file system ignores letter case.
        is_plain = os.path.basename(name) == name and os.path.lexists(self.folder / name)
        is_exact = is_plain and not os.path.lexists(self.folder / name.swapcase())
        found = name if is_exact else match_name(name, os.listdir(self.folder))
        if found is not None:
            check = links.check_is_downloaded if self._follows_links else links.check_has_content
            check(self.folder / found)
        if found is None or not (self.folder / found).is_file():
            return None
        home = (self.folder / found).resolve().parent
        homes = self.folder.resolve(), (self.folder / self.main).resolve().parent
        if home not in homes and not self._follows_links:
            cause = f"it names {found!r}, which is a link that leads out of its folder"
            raise InputError(f"{cause}; to compress it, give --follow-links")
        self.found.add(found)
        return found

    def is_folder(self, name: str) -> bool:
        return self._open(name)[0] is None

    def inside(self) -> list[str]:
        return list_inside(self.folder / self.main, self._follows_links)

    def status(self, name: str) -> os.stat_result:
        """Return the file's `stat` from when it was opened."""
        return self._open(name)[1]

    def size(self, name: str) -> int:
        return 0 if self.is_folder(name) else self.status(name).st_size

    def read(self, name: str, offset: int, size: int) -> bytes:
        file, status = self._open(name)
        if file is None:
            return b""
        size = min(size, status.st_size - offset)
        data = file.read_at(offset, size) if size > 0 else b""
        if len(data) < size:
            raise EegzipError(
                f"{name} shrank while it was read; try again when nothing writes to it"
            )
        return data

    def check_unchanged(self) -> None:
        for name, (_, before) in self._opened.items():
            if identity(os.stat(self.folder / name)) != identity(before):
                raise EegzipError(
                    f"{name} changed while it was read; try again when nothing writes to it"
                )

    def close(self) -> None:
        self._stack.close()

    def _open(self, name: str) -> tuple[RandomAccess | None, os.stat_result]:
        with self._lock:
            if name not in self._opened and (self.folder / name).is_dir():
                self._opened[name] = None, (self.folder / name).stat()
            elif name not in self._opened:
                links.check_has_content(self.folder / name)
                self._opened[name] = self._hold(self.folder / name)
            return self._opened[name]

    def _hold(self, path: Path) -> tuple[RandomAccess, os.stat_result]:
        file = self._stack.enter_context(path.open("rb", buffering=0))
        return SharedFile(file), os.fstat(file.fileno())


class PooledDiskFiles(DiskFiles):
    """`DiskFiles` that share a few descriptors, so that thousands of recordings can be open."""

    def _hold(self, path: Path) -> tuple[RandomAccess, os.stat_result]:
        file = self._stack.enter_context(closing(PooledFile(path)))
        return file, file.status


class PipeFiles(Files):
    """A stream as one file. Its start can be read again; the rest only once, in order."""

    # More than any header that a format reader looks at twice.
    _KEPT_BYTES = 4 << 20

    def __init__(self, stream: BinaryIO, name: str = "") -> None:
        self.main = name
        self._read = full_reader(stream)
        self._kept = bytearray()
        self._position = 0

    def size(self, name: str) -> None:
        return None

    def read(self, name: str, offset: int, size: int) -> bytes:
        wanted = min(offset + size, self._KEPT_BYTES) - self._position
        if wanted > 0:
            self._kept += self._take(wanted)
        data = bytes(self._kept[offset : offset + size])
        if len(data) == size or self._position < self._KEPT_BYTES:
            return data
        if offset + len(data) != self._position:
            raise InputError("this format cannot be read from a pipe; name the file instead")
        return data + self._take(size - len(data))

    @property
    def kept(self) -> bytes:
        """The bytes at the start of the stream that have been read and kept."""
        return bytes(self._kept)

    def _take(self, size: int) -> bytes:
        data = self._read(size)
        self._position += len(data)
        return data


class MemoryFile(Files):
    """A file in memory that consists of the concatenated `parts`."""

    def __init__(self, name: str, *parts: bytes | memoryview) -> None:
        self.main, self._parts = name, parts

    def size(self, name: str) -> int:
        return sum(map(len, self._parts))

    def read(self, name: str, offset: int, size: int) -> bytes:
        pieces = []
        for part in self._parts:
            pieces.append(part[max(offset, 0) : max(offset + size, 0)])
            offset -= len(part)
        return b"".join(pieces)


def is_on_disk(path: Path) -> bool:
    """Return whether `path` is a file or a folder rather than a pipe. Raise if it is missing."""
    links.check_has_content(path)
    return stat.S_IFMT(path.stat().st_mode) in (stat.S_IFREG, stat.S_IFDIR)


@contextmanager
def open_source(
    source: Path | BinaryIO | MemoryFile, twice: bool = False, follows_links: bool = False
) -> Iterator[Files]:
    """Open a source as `Files`. A pipe that must be read `twice` is copied to a temporary file."""
    if isinstance(source, MemoryFile):
        yield source
    elif isinstance(source, Path) and is_on_disk(source):
        with closing(DiskFiles(source, follows_links)) as files:
            yield files
    else:
        with ExitStack() as stack:
            name = source.name if isinstance(source, Path) else ""
            stream = stack.enter_context(source.open("rb")) if isinstance(source, Path) else source
            yield _spooled(stream, name, stack) if twice else PipeFiles(stream, name)


def _spooled(stream: BinaryIO, name: str, stack: ExitStack) -> Files:
    import shutil
    import tempfile

    spool = stack.enter_context(tempfile.TemporaryFile())  # noqa: SIM115
    shutil.copyfileobj(stream, spool)
    return _OpenFile(name, spool)


class _OpenFile(Files):
    def __init__(self, name: str, file: BinaryIO) -> None:
        self.main, self._file, self._size = name, SharedFile(file), file.tell()
        file.flush()

    def size(self, name: str) -> int:
        return self._size

    def read(self, name: str, offset: int, size: int) -> bytes:
        return self._file.read_at(min(offset, self._size), min(size, self._size))
