"""A seekable binary file over a function that reads at any offset."""

from __future__ import annotations

import errno
import io
import threading
from collections.abc import Callable
from types import SimpleNamespace
from typing import Any

ReadAt = Callable[[int, int], bytes]  # offset, size


class FileView(io.BufferedIOBase):
    """A read-only file over `read_at`, which is all that it pickles. It has no `fileno`."""

    mode = "rb"

    def __init__(self, read_at: ReadAt, size: int, position: int = 0) -> None:
        self.read_at, self._size = read_at, size
        self._place = self._new_place()
        self._place.position = position

    def _new_place(self) -> Any:
        return SimpleNamespace()

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def read(self, size: int | None = -1) -> bytes:
        position = self.tell()
        left = max(self._size - position, 0)
        data = self.read_at(position, left if size is None or size < 0 else min(int(size), left))
        self._place.position = position + len(data)
        return data

    read1 = read

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        position = int(offset) + (0, self.tell(), self._size)[whence]
        if position < 0:
            raise OSError(errno.EINVAL, "cannot seek before the start")
        self._place.position = position
        return position

    def tell(self) -> int:
        if self.closed:
            raise ValueError("I/O operation on closed file")
        return getattr(self._place, "position", 0)

    def __deepcopy__(self, memo: Any) -> FileView:
        """Support deep copies, which MNE makes of a Raw's file."""
        return type(self)(self.read_at, self._size)

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.read_at, self._size, self.tell())


class ViewForThreads(FileView):
    """A view with a position for each thread, so that several can seek and read at once."""

    def _new_place(self) -> Any:
        return threading.local()
