"""A view of a recording's files in which the main one's deflated parts are unpacked."""

from __future__ import annotations

import zlib
from bisect import bisect_right
from collections.abc import Sequence
from itertools import accumulate
from typing import Any

from eegzip.errors import InputError
from eegzip.layout.files import Files, Layer
from eegzip.layout.model import Deflated
from eegzip.threads.fork_lock import ForkSafeLock

# Inflating can start again at each chunk, for about 40 KB of memory.
_CHUNK_BYTES, _MOST_CHUNKS = 1 << 20, 2048
_INPUT_BYTES = 1 << 16
_RAW_DEFLATE = -15


class InflatedFiles(Layer):
    def __init__(self, files: Files, spans: Sequence[Deflated]) -> None:
        super().__init__(files)
        self.spans = tuple(spans)
        self._growth = list(accumulate((span.growth for span in spans), initial=0))
        self._chunk_bytes = max(_CHUNK_BYTES, sum(span.size for span in spans) // _MOST_CHUNKS)
        self._restarts: dict[int, list[tuple[Any, int]]] = {}
        self._latest: tuple[tuple[int, int], bytes] = (-1, 0), b""
        self._lock = ForkSafeLock()

    def size(self, name: str) -> int | None:
        size = self.below.size(name)
        return size + self._growth[-1] if name == self.main and size is not None else size

    def stored_offset(self, index: int) -> int:
        """Return the offset in the real file at which a span begins."""
        return self.spans[index].offset - self._growth[index]

    def read(self, name: str, offset: int, size: int) -> bytes:
        if name != self.main:
            return self.below.read(name, offset, size)
        parts, end = [], offset + size
        while offset < end and (data := self._read_some(offset, end)):
            parts.append(data)
            offset += len(data)
        return b"".join(parts)

    def _read_some(self, offset: int, end: int) -> bytes:
        following = bisect_right(self.spans, offset, key=lambda span: span.offset)
        if following and offset < (span := self.spans[following - 1]).offset + span.size:
            chunk, inside = divmod(offset - span.offset, self._chunk_bytes)
            with self._lock:
                return self._chunk(following - 1, chunk)[inside : inside + end - offset]
        end = min(end, self.spans[following].offset) if following < len(self.spans) else end
        return self.below.read(self.main, offset - self._growth[following], end - offset)

    def _chunk(self, index: int, chunk: int) -> bytes:
        span, start = self.spans[index], self.stored_offset(index)
        first = zlib.decompressobj(_RAW_DEFLATE), start + len(span.lead)
        restarts = self._restarts.setdefault(index, [first])
        while self._latest[0] != (index, chunk):
            number = min(chunk, len(restarts) - 1)
            inflater, position = restarts[number][0].copy(), restarts[number][1]
            data, left = bytearray(), span.size - number * self._chunk_bytes
            wanted = min(self._chunk_bytes, left)
            while len(data) < wanted:
                size = min(_INPUT_BYTES, start + span.stored_size - position)
                packed = self.below.read(self.main, position, size)
                try:
                    more = inflater.decompress(packed, wanted - len(data))
                except zlib.error:
                    packed = more = b""
                if not more and (not packed or inflater.eof):
                    raise DamagedVariableError(
                        f"the compressed variable at byte {start:,} is damaged"
                    )
                data += more
                position += len(packed) - len(inflater.unconsumed_tail)
            if number == len(restarts) - 1 and wanted < left:
                restarts.append((inflater, position))
            self._latest = (index, number), bytes(data)
        return self._latest[1]


class DamagedVariableError(InputError):
    """A deflated part does not unpack to its size."""
