"""One file of a recording, as a seekable binary file."""

from __future__ import annotations

import errno
import io
from collections.abc import Callable
from typing import Any


class OriginalFile(io.BufferedIOBase):
    """`read_at(offset, size)` gives the bytes. `fileno` is unsupported, as libraries expect."""

    mode = "rb"

    def __init__(self, read_at: Callable[[int, int], bytes], size: int) -> None:
        self.read_at, self._size, self._position = read_at, size, 0

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def read(self, size: int | None = -1) -> bytes:
        left = max(self._size - self.tell(), 0)
        data = self.read_at(
            self._position, left if size is None or size < 0 else min(int(size), left)
        )
        self._position += len(data)
        return data

    read1 = read

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        position = int(offset) + (0, self.tell(), self._size)[whence]
        if position < 0:
            raise OSError(errno.EINVAL, "cannot seek before the start")
        self._position = position
        return position

    def tell(self) -> int:
        if self.closed:
            raise ValueError("I/O operation on closed file")
        return self._position

    def __deepcopy__(self, memo: Any) -> OriginalFile:
        """MNE copies a Raw with the file that it was read from."""
        return OriginalFile(self.read_at, self._size)

    def __reduce__(self) -> tuple[Any, ...]:
        """Another process cannot reach the archive, so it gets the bytes."""
        return io.BytesIO, (self.read_at(0, self._size),)
