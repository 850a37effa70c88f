"""The files that programs have open in a mount."""

from __future__ import annotations

import errno
import itertools
import os
import threading
import weakref
from collections import deque
from collections.abc import Callable
from contextlib import ExitStack, closing
from functools import partial

from eegzip.errors import naming
from eegzip.mounting.nodes import Held, Node, Stamp
from eegzip.mounting.read_ahead import Decoders, FilesReadAhead
from eegzip.reading.originals import Originals
from eegzip.storage.shared_file import SharedFile

# Many programs open a file anew for each read. So many archives stay open after their last use.
_KEPT_OPEN = 8


class _Plain:
    """A plain file that is closed only when nothing refers to it, so no read can come later."""

    def __init__(self, path: str) -> None:
        self.stack = ExitStack()
        weakref.finalize(self, self.stack.close)
        file = self.stack.enter_context(open(path, "rb", buffering=0))  # noqa: SIM115
        self.file, self.stamp = SharedFile(file), Stamp.of(os.fstat(file.fileno()))

    def read(self, offset: int, size: int) -> bytes:
        return self.file.read_at(offset, size)


class _Archive:
    def __init__(self, node: Held, decoders: Decoders) -> None:
        self._path, self._plain = node.archive, _Plain(node.archive)
        if self._plain.stamp != node.stamp:
            raise OSError(errno.ESTALE, "has changed since it was listed", node.archive)
        files = FilesReadAhead(self._plain.file, decoders)
        self._originals = self._plain.stack.enter_context(closing(Originals(files)))

    def read(self, member: str, offset: int, size: int) -> bytes:
        with naming(self._path):
            return self._originals.read(member, offset, size)


class OpenFiles:
    """The open files by handle. Threads may share it."""

    def __init__(self, threads: int) -> None:
        self._decoders, self._lock = Decoders(threads), threading.Lock()
        self._readers: dict[int, Callable[[int, int], bytes]] = {}
        self._handles = itertools.count(1)
        self._archives = weakref.WeakValueDictionary[Stamp, _Archive]()
        self._recent: deque[_Archive] = deque(maxlen=_KEPT_OPEN)

    def open(self, node: Node) -> int:
        read = (
            _Plain(node).read
            if isinstance(node, str)
            else partial(self._of(node).read, node.member)
        )
        handle = next(self._handles)
        self._readers[handle] = read
        return handle

    def read(self, handle: int, offset: int, size: int) -> bytes:
        """Read `size` bytes at `offset`, or fewer at the end of the file."""
        return self._readers[handle](offset, size)

    def release(self, handle: int) -> None:
        del self._readers[handle]

    def close(self) -> None:
        self._decoders.close()

    def _of(self, node: Held) -> _Archive:
        with self._lock, naming(node.archive):
            archive = self._archives.get(node.stamp) or _Archive(node, self._decoders)
            self._archives[node.stamp] = archive
            if archive not in self._recent:
                self._recent.append(archive)
            return archive
