"""Files that stay readable without each holding a file descriptor."""

from __future__ import annotations

import os
import weakref
from collections import deque
from pathlib import Path
from typing import BinaryIO

from eegzip.errors import EegzipError
from eegzip.storage.shared_file import RandomAccess, SharedFile

# The files that were opened last. One that drops out is closed once no thread is reading it.
_open: deque[SharedFile] = deque(maxlen=32)


class PooledFile(RandomAccess):
    """A file that is reopened by its path if its descriptor was closed to make room for others.

    It must then be unchanged, unless the caller `checks_content` itself.
    """

    def __init__(self, path: Path, checks_content: bool = False) -> None:
        self._path, self._checks_content = path.absolute(), checks_content
        self._is_closed = False
        file = path.open("rb", buffering=0)
        self.status = os.fstat(file.fileno())
        self._hold(file)

    def read_at(self, offset: int, size: int) -> bytes:
        return (self._shared() or self._open_again()).read_at(offset, size)

    def size(self) -> int:
        return self.status.st_size

    def close(self) -> None:
        self._is_closed = True
        self._close()

    def _hold(self, file: BinaryIO) -> SharedFile:
        shared = SharedFile(file)
        self._shared, self._close = weakref.ref(shared), weakref.finalize(shared, file.close)
        _open.append(shared)
        return shared

    def _open_again(self) -> SharedFile:
        if self._is_closed:
            raise ValueError("I/O operation on closed file")
        file = self._path.open("rb", buffering=0)
        if not self._checks_content and _stamp(os.fstat(file.fileno())) != _stamp(self.status):
            file.close()
            raise EegzipError(f"{self._path.name} has changed since it was opened; open it again")
        return self._hold(file)


def _stamp(status: os.stat_result) -> tuple[int, ...]:
    return status.st_ino, status.st_size, status.st_mtime_ns
