"""A file that threads and forked processes can read at once, because it has no position."""

from __future__ import annotations

import io
import os
from typing import BinaryIO, Protocol, cast

from eegzip.container.index import full_reader
from eegzip.file_view import FileView
from eegzip.threads.fork_lock import ForkSafeLock


class RandomAccess(Protocol):
    def read_at(self, offset: int, size: int) -> bytes:
        """Read `size` bytes at `offset`, or fewer at the end of the file."""

    def size(self) -> int: ...

    def view(self, size: int) -> BinaryIO:
        """Return the first `size` bytes as a file with its own position."""
        return cast(BinaryIO, FileView(self.read_at, size))


class SharedFile(RandomAccess):
    """Positionless reads from an open `file`, which the caller must close."""

    def __init__(self, file: BinaryIO) -> None:
        self._file, self._lock = file, ForkSafeLock()
        self._is_plain = hasattr(os, "pread") and is_plain(file)

    def read_at(self, offset: int, size: int) -> bytes:
        if not self._is_plain:
            with self._lock:
                self._file.seek(offset)
                return full_reader(self._file)(size)
        data = os.pread(self._file.fileno(), size, offset)
        while len(data) < size:
            more = os.pread(self._file.fileno(), size - len(data), offset + len(data))
            if not more:
                break
            data += more
        return data

    def size(self) -> int:
        with self._lock:
            self._file.seek(0, io.SEEK_END)  # which also flushes what was written to it
            return os.fstat(self._file.fileno()).st_size if self._is_plain else self._file.tell()


def is_plain(file: object) -> bool:
    """Return whether the file's descriptor gives the same bytes, unlike that of a `GzipFile`."""
    is_buffered = type(file) in (io.BufferedReader, io.BufferedRandom)
    return type(getattr(file, "raw", None) if is_buffered else file) is io.FileIO
