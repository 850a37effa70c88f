"""Deflates the unpacked parts of a file again, as its bytes come by."""

from __future__ import annotations

from eegzip.coding.deflate import Deflater
from eegzip.layout.files import Write
from eegzip.layout.model import Deflated


class Repacker:
    """Takes unpacked bytes in order, and passes them on with the `spans` deflated."""

    def __init__(self, spans: tuple[Deflated, ...], write: Write) -> None:
        self._spans, self._write = list(reversed(spans)), write
        self._position = 0
        self._deflater: Deflater | None = None

    def feed(self, data: bytes | memoryview) -> None:
        while self._spans and len(data):
            span = self._spans[-1]
            if self._position == span.offset:
                self._deflater = Deflater(span.level, span.flush_bytes)
                self._write(span.lead)
            edge = span.offset + span.size if self._deflater else span.offset
            piece, data = data[: edge - self._position], data[edge - self._position :]
            self._position += len(piece)
            self._write(self._deflater.feed(bytes(piece)) if self._deflater else piece)
            if self._deflater and self._position == edge:
                self._write(self._deflater.flush() if span.ends_flushed else b"")
                self._write(self._deflater.finish() + span.tail)
                self._deflater = None
                self._spans.pop()
        self._write(data)
