"""Buffers pieces of a file until they are needed, in memory or else in a temporary file."""

from __future__ import annotations

import tempfile
import weakref
from collections.abc import Hashable
from typing import BinaryIO

from eegzip.errors import naming

MEMORY_BYTES = 32 << 20


class Shelf:
    """A buffer of pieces by key, for one thread. Each piece starts as zeros."""

    def __init__(self) -> None:
        self._in_memory: dict[Hashable, bytearray] = {}
        self._in_file: dict[Hashable, int] = {}
        self._used = self._file_end = 0
        self._file: BinaryIO | None = None

    def __contains__(self, key: Hashable) -> bool:
        return key in self._in_memory or key in self._in_file

    def put(
        self, key: Hashable, size: int, offset: int, data: bytes | bytearray | memoryview
    ) -> None:
        """Write into a piece of `size` bytes."""
        if key not in self and self._used + size <= MEMORY_BYTES:
            self._in_memory[key] = bytearray(size)
            self._used += size
        elif key not in self:
            self._in_file[key] = self._file_end
            self._file_end += size
        if key in self._in_memory:
            self._in_memory[key][offset : offset + len(data)] = data
            return
        with naming(tempfile.gettempdir()):
            if self._file is None:
                self._file = tempfile.TemporaryFile()  # noqa: SIM115
                self._close = weakref.finalize(self, self._file.close)
            self._file.seek(self._in_file[key] + offset)
            self._file.write(data)
            self._file.flush()

    def get(self, key: Hashable, offset: int, size: int) -> bytes:
        if self._file is None or key in self._in_memory:
            return bytes(memoryview(self._in_memory[key])[offset : offset + size])
        self._file.seek(self._in_file[key] + offset)
        return self._file.read(size).ljust(size, b"\0")

    def drop(self, key: Hashable) -> None:
        self._used -= len(self._in_memory.pop(key, b""))
        if self._in_file.pop(key, None) is not None and not self._in_file:
            self._close()
            self._file, self._file_end = None, 0
