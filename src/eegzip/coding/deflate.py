"""Writes raw deflate streams exactly as zlib 1.2 does, to restore files that it compressed.

The installed zlib will not do: its replacements, such as zlib-ng, choose other repeats, and an
archive has to give the same bytes on every machine.
"""

from __future__ import annotations

import zlib

from eegzip.native import Kernel, address_of

_MORE, _FLUSH, _FINISH = range(3)  # as in deflate.c

_deflater_bytes = Kernel("ez_deflater_bytes", "")
_deflate = Kernel("ez_deflate", "any int any int int any")


def zlib_stream(data: bytes, level: int) -> bytes:
    """Return the bytes that `zlib.compress` of zlib 1.2 would give."""
    lead = b"\x78" + b"\x01\x5e\x5e\x5e\x5e\x9c\xda\xda\xda"[level - 1 : level]
    return lead + Deflater(level).finish(data) + zlib.adler32(data).to_bytes(4, "big")


class Deflater:
    """A deflate writer that does a full flush every `flush_bytes`, if set, as MATLAB does."""

    def __init__(self, level: int, flush_bytes: int = 0) -> None:
        if not 1 <= level <= 9:
            raise ValueError(f"deflate has no level {level}")
        self._level, self._flush_bytes = level, flush_bytes
        self._state = bytearray(_deflater_bytes())
        self._text, self._first = b"", 0  # the bytes that are still needed, and their position

    def feed(self, data: bytes) -> bytes:
        """A flush that is due at the very end of `data` waits for more, or for `flush`."""
        parts, done = [], 0
        while self._flush_bytes:
            end = done + self._flush_bytes - self._first - len(self._text)
            if end >= len(data):
                break
            parts.append(self._write(data[done:end], _FLUSH))
            done = end
        return b"".join([*parts, self._write(data[done:], _MORE)])

    def flush(self) -> bytes:
        return self._write(b"", _FLUSH)

    def finish(self, last: bytes = b"") -> bytes:
        """No flush falls within the `last` bytes."""
        return self._write(last, _FINISH)

    def _write(self, data: bytes, ending: int) -> bytes:
        text = self._text + data
        out = bytearray(len(text) + len(text) // 1000 + 64)
        state = address_of(self._state)
        size = _deflate(state, self._level, text, len(text), ending, address_of(out))
        first = int.from_bytes(self._state[:8], "little")
        self._text, self._first = text[first - self._first :] if ending == _MORE else b"", first
        return bytes(memoryview(out)[:size])
