"""The pieces of a payload: its plain bytes, each group's model, and each float signal's rest.

In a large block each piece is counted, so that a reader can pass over it. The plain bytes then
have a checksum of their own, so that annotations can be read without the rest of the frame.
"""

from __future__ import annotations

import zlib
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import NamedTuple

from eegzip.coding.wire import Cursor, counted
from eegzip.container.frames import SEGMENTED, Frame
from eegzip.container.segments import Segments
from eegzip.errors import DamagedArchiveError
from eegzip.layout.blocks import Shape
from eegzip.layout.groups import Group, plain_columns
from eegzip.methods.table import COUNTED
from eegzip.payload import plain_bytes

_COUNTED_FROM_BYTES = 1 << 16
_CHECKSUM_BYTES = 4


class Payload(NamedTuple):
    """A frame's content, without its position in a file."""

    method: int
    data: bytes
    segments: Segments = Segments()

    @classmethod
    def of(cls, frame: Frame) -> Payload:
        return cls(frame.method, frame.payload, frame.segments)

    @property
    def size(self) -> int:
        return len(self.data) + sum(self.segments.sizes)


def join_pieces(
    method: int, plain: bytes, codes: Sequence[bytes], shape: Shape, segments: Sequence[bytes] = ()
) -> Payload:
    if not segments and (shape.size < _COUNTED_FROM_BYTES or (not plain and len(codes) == 1)):
        return Payload(method, b"".join([plain, *codes]))
    lead = counted(plain) + _checksum(plain) if plain else b""
    data = b"".join([lead, *map(counted, codes)])
    if segments:
        return Payload(SEGMENTED, data, Segments.of(segments))
    return Payload(method + COUNTED, data)


def _checksum(plain: bytes) -> bytes:
    return zlib.crc32(plain).to_bytes(_CHECKSUM_BYTES, "little")


def plain_size(number: int, start: bytes) -> int | None:
    """Return how many bytes of a payload hold its plain bytes, or None if that takes all of it."""
    if number // COUNTED != 1:
        return None
    cursor = Cursor(start)
    return cursor.varint() + cursor.position + _CHECKSUM_BYTES


class Pieces:
    """Reads the pieces of a payload in order."""

    def __init__(self, payload: Payload, shape: Shape) -> None:
        self.has_segments = payload.method == SEGMENTED
        self.are_counted = self.has_segments or payload.method // COUNTED == 1
        self.method = payload.method % COUNTED if self.are_counted else payload.method
        self.cursor, self._shape = Cursor(payload.data), shape

    def decode_plain(self, block: bytearray) -> None:
        """Fill the columns between the samples."""
        if not (columns := plain_columns(self._shape)):
            return
        cursor = self.cursor
        if self.are_counted:
            plain = cursor.counted()
            if cursor.take(_CHECKSUM_BYTES) != _checksum(plain):
                raise DamagedArchiveError("fails its checksum")
            cursor = Cursor(plain)
        plain_bytes.decode(cursor, block, self._shape.records, columns)

    def skip_plain(self) -> None:
        if not plain_columns(self._shape):
            return
        if not self.are_counted:
            self.cursor.varint()  # the arrangement
        self.cursor.skip(self.cursor.varint() + _CHECKSUM_BYTES * self.are_counted)

    def skip_counted(self, group: Group) -> int:
        """Skip a group's pieces, and return the number of its segments."""
        model = Cursor(self.cursor.counted())
        for _ in group.signals if group.type.kind == "f" else ():
            self.cursor.counted()
        return model.varint() if self.has_segments else 0

    @contextmanager
    def next(self) -> Iterator[Cursor]:
        cursor = Cursor(self.cursor.counted()) if self.are_counted else self.cursor
        yield cursor
        if self.are_counted:
            cursor.finish()
