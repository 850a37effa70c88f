"""The pieces of a payload: its plain bytes, each group's code, and each float signal's rest.

In a large block each piece is counted, so that a reader can pass over it. The plain bytes then
have a checksum of their own, so that annotations can be read without the rest of the frame.
"""

from __future__ import annotations

import zlib
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

import numpy as np

from eegzip.array_types import UInt8s
from eegzip.coding.wire import Cursor, counted
from eegzip.errors import DamagedArchiveError
from eegzip.layout import samples
from eegzip.layout.blocks import Shape
from eegzip.layout.samples import Group
from eegzip.methods.table import COUNTED
from eegzip.payload import plain_bytes

_COUNTED_FROM_BYTES = 1 << 16
_CHECKSUM_BYTES = 4


def join_pieces(
    method: int, plain: bytes, codes: Sequence[bytes], shape: Shape
) -> tuple[int, bytes]:
    """The frame's method number, and its payload."""
    if shape.size < _COUNTED_FROM_BYTES or (not plain and len(codes) == 1):
        return method, b"".join([plain, *codes])
    lead = counted(plain) + _checksum(plain) if plain else b""
    return method + COUNTED, b"".join([lead, *map(counted, codes)])


def _checksum(plain: bytes) -> bytes:
    return zlib.crc32(plain).to_bytes(_CHECKSUM_BYTES, "little")


def plain_size(number: int, start: bytes) -> int | None:
    """How much of a payload holds its plain bytes, from its `start`. None if it takes it all."""
    if number // COUNTED != 1:
        return None
    cursor = Cursor(start)
    return cursor.varint() + cursor.position + _CHECKSUM_BYTES


class Pieces:
    """Reads them in order."""

    def __init__(self, number: int, payload: bytes, shape: Shape) -> None:
        self.are_counted = number // COUNTED == 1
        self.method = number - COUNTED if self.are_counted else number
        self._cursor, self._shape = Cursor(payload), shape
        self._columns = samples.plain_columns(shape)

    @property
    def is_one_group(self) -> bool:
        """Of integers, so that nothing has to be found after its code."""
        groups = samples.find_groups(self._shape)
        return len(groups) == 1 and groups[0].type.kind != "f"

    def decode_plain(self, records: UInt8s) -> None:
        """Fill the columns between the samples."""
        if not self._columns:
            return
        cursor = self._cursor
        if self.are_counted:
            plain = cursor.counted()
            if cursor.take(_CHECKSUM_BYTES) != _checksum(plain):
                raise DamagedArchiveError("fails its checksum")
            cursor = Cursor(plain)
        plain_bytes.decode(cursor, records, self._columns)

    def pass_over(self, groups: Sequence[Group]) -> None:
        """The plain bytes, and then those groups."""
        if self._columns and self.are_counted:
            self._cursor.skip(self._cursor.varint() + _CHECKSUM_BYTES)
        elif self._columns:
            plain_bytes.skip(self._cursor)
        for group in groups:
            for _ in range(1 + len(group.signals) if group.type.kind == "f" else 1):
                self.skip()

    def skip(self) -> None:
        self._cursor.skip(self._cursor.varint())

    @contextmanager
    def next(self) -> Iterator[Cursor]:
        cursor = Cursor(self._cursor.counted()) if self.are_counted else self._cursor
        yield cursor
        if self.are_counted:
            cursor.finish()

    def finish(self) -> None:
        self._cursor.finish()


def without_samples(number: int, payload: bytes, shape: Shape) -> UInt8s:
    """The block with zeros for its samples. `payload` need have only its `plain_size`."""
    data = np.zeros(shape.size, np.uint8)
    Pieces(number, payload, shape).decode_plain(samples.as_records(data, shape))
    return data
