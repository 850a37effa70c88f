"""The files inside a seekable archive, read at any offset by decoding only the frames touched."""

from __future__ import annotations

import threading
from bisect import bisect_right
from collections import OrderedDict
from typing import BinaryIO

from eegzip.container.index import Contents, read_frame
from eegzip.errors import DamagedArchiveError
from eegzip.formats.description import match_name

# Enough for a window that straddles frames in each of a few files.
_CACHE_BYTES = 64 << 20


class ArchiveFiles:
    """The `Files` of an archive. Recently decoded frames are kept. Threads may share it."""

    def __init__(self, file: BinaryIO, contents: Contents) -> None:
        self._file = file
        self.contents = contents
        self.main = contents.layout.members[0].name
        self._numbers = {m.name: number for number, m in enumerate(contents.layout.members)}
        self._cache: OrderedDict[int, memoryview] = OrderedDict()
        self._cached_bytes = 0
        self._lock = threading.Lock()

    def find(self, name: str) -> str | None:
        return match_name(name, list(self._numbers))

    def size(self, name: str) -> int:
        return self.contents.digests[self._numbers[name]].size

    def read(self, name: str, offset: int, size: int) -> bytes:
        member = self._numbers[name]
        end = min(offset + size, self.size(name))
        parts: list[bytes | memoryview] = [self.contents.layout.members[member].head[offset:end]]
        offset += len(parts[0])
        entries = self.contents.entries
        while offset < end:
            index = bisect_right(entries, (member, offset), key=lambda entry: entry[:2]) - 1
            start = entries[index].offset
            parts.append(self._block(index)[offset - start : end - start])
            offset += len(parts[-1])
        return b"".join(parts)

    def _block(self, index: int) -> memoryview:
        with self._lock:
            if index not in self._cache:
                self._cache[index] = self._decode(index)
                self._cached_bytes += len(self._cache[index])
                while self._cached_bytes > _CACHE_BYTES:
                    self._cached_bytes -= len(self._cache.popitem(last=False)[1])
            self._cache.move_to_end(index)
            return self._cache[index]

    def _decode(self, index: int) -> memoryview:
        # Imported here so that describing an archive from its header starts without NumPy.
        from eegzip.archive.decoder import decode_frame, frame_error
        from eegzip.methods.trace import Trace

        layout, entry = self.contents.layout, self.contents.entries[index]
        try:
            return decode_frame(read_frame(self._file, layout, entry), layout, Trace())
        except DamagedArchiveError as error:
            raise frame_error(layout, index + 1, entry.member, entry.offset, str(error)) from None
