"""Writes raw deflate streams exactly as zlib 1.2 does, to restore files that it compressed.

The installed zlib will not do: its replacements, such as zlib-ng, choose other repeats, and an
archive has to give the same bytes on every machine.
"""

from __future__ import annotations

import zlib

import numpy as np

from eegzip.array_types import Int64s
from eegzip.coding import bitfields, deflate_blocks
from eegzip.native import Kernel

# Lengths that count as good, as not worth deferring and as final, and the candidates to try.
_LIMITS = {
    1: (4, 4, 8, 4),
    2: (4, 5, 16, 8),
    3: (4, 6, 32, 32),
    4: (4, 4, 16, 16),
    5: (8, 16, 32, 32),
    6: (8, 16, 128, 128),
    7: (8, 32, 128, 256),
    8: (32, 128, 258, 1024),
    9: (32, 258, 258, 4096),
}
_LAST_GREEDY_LEVEL = 3
_WINDOW = 1 << 15
_BLOCK_TOKENS = (1 << 14) - 1
_POSITION, _WAITING, _STATE_SIZE = 0, 1, 4 + 2 * _WINDOW  # `Search` in deflate.c

_search = Kernel("ez_deflate_search", "i64* i64* u8* int int int i32* int int")


def zlib_stream(data: bytes, level: int) -> bytes:
    """As `zlib.compress`."""
    lead = b"\x78" + b"\x01\x5e\x5e\x5e\x5e\x9c\xda\xda\xda"[level - 1 : level]
    deflater = Deflater(level)
    return lead + deflater.feed(data) + deflater.finish() + zlib.adler32(data).to_bytes(4, "big")


class Deflater:
    """With `flush_bytes`, a full flush follows every so many bytes, as in MATLAB's files."""

    def __init__(self, level: int, flush_bytes: int = 0) -> None:
        self._limits = np.array([*_LIMITS[level], level <= _LAST_GREEDY_LEVEL], np.int64)
        self._flush_bytes = flush_bytes
        self._tokens = np.empty((_BLOCK_TOKENS + 1, 2), np.int32)
        self._spare = 0, 0  # the value and the width of the bits that fill no byte yet
        self._restart()

    def feed(self, data: bytes) -> bytes:
        """A flush that is due at the very end of `data` waits for more, or for `flush`."""
        parts, done = [], 0
        while done < len(data):
            end = self._first + len(self._text)
            if self._flush_bytes and end == self._flush_bytes:
                parts.append(self.flush())
                continue
            piece = data[
                done : done + (self._flush_bytes - end if self._flush_bytes else len(data))
            ]
            self._text += piece
            done += len(piece)
            parts.append(self._full_blocks(final=False))
        return b"".join(parts)

    def flush(self) -> bytes:
        code = self._rest(is_last=False) + self._stored(b"", is_last=False)
        self._restart()
        return code

    def finish(self) -> bytes:
        return self._rest(is_last=True) + self._aligned()

    def _restart(self) -> None:
        self._state = np.zeros(_STATE_SIZE, np.int64)
        self._text = b""
        self._first = self._block_start = self._count = 0

    def _full_blocks(self, final: bool) -> bytes:
        parts, text = [], np.frombuffer(self._text, np.uint8)
        while True:
            self._count = _search(
                *(self._state, self._limits, text, self._first, self._first + len(text), final),
                *(self._tokens, self._count, _BLOCK_TOKENS),
            )
            if self._count < _BLOCK_TOKENS:
                break
            parts.append(self._block(is_last=False))
        first = max(0, min(self._block_start, int(self._state[_POSITION]) - _WINDOW))
        self._text, self._first = self._text[first - self._first :], first
        return b"".join(parts)

    def _rest(self, is_last: bool) -> bytes:
        code = self._full_blocks(final=True)
        if self._state[_WAITING]:
            self._tokens[self._count] = 0, self._text[-1]
            self._count += 1
            self._state[_WAITING] = 0
        return code + (self._block(is_last) if self._count or is_last else b"")

    def _block(self, is_last: bool) -> bytes:
        start, end = self._block_start, int(self._state[_POSITION] - self._state[_WAITING])
        fields = deflate_blocks.code_block(self._tokens[: self._count], end - start, is_last)
        self._block_start, self._count = end, 0
        if fields is None:
            return self._stored(self._text[start - self._first : end - self._first], is_last)
        return self._put(fields)

    def _stored(self, data: bytes, is_last: bool) -> bytes:
        lead = self._put(np.array([[is_last, 3]], np.int64)) + self._aligned()
        size = len(data) & 0xFFFF
        return lead + (size | ((size ^ 0xFFFF) << 16)).to_bytes(4, "little") + data

    def _put(self, fields: Int64s) -> bytes:
        values, widths = np.vstack([self._spare, fields]).T
        code, width = bitfields.pack(values.copy(), widths.astype(np.int32)), int(widths.sum()) % 8
        self._spare = (code[-1], width) if width else (0, 0)
        return code[:-1] if width else code

    def _aligned(self) -> bytes:
        (value, width), self._spare = self._spare, (0, 0)
        return bytes([value]) if width else b""
