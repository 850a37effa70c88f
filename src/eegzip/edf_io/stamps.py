"""Gives lost EDF+ records their time stamps again; without them, readers refuse the file."""

from __future__ import annotations

import re
from collections.abc import Iterable
from decimal import Decimal
from typing import BinaryIO

from eegzip.edf_io.edf_header import Header

_STAMP = re.compile(rb"[+-]\d{1,20}(\.\d{1,20})?(?=\x14)")


class Stamps:
    """The time stamps in an open EDF or BDF file of `size` bytes."""

    def __init__(self, file: BinaryIO, header: Header, size: int) -> None:
        self._file, self._header = file, header
        self._seconds = Decimal(repr(header.record_seconds))
        self._records = (size - header.size) // header.record_size if header.record_size else 0
        self._offset = self._room = 0
        for signal in header.signals:
            if signal.holds_annotations:
                self._room = signal.samples * header.sample_bytes
                break
            self._offset += signal.samples * header.sample_bytes

    def refill(self, holes: Iterable[tuple[int, int]]) -> None:
        """Stamp each record whose stamp was lost in a hole, as if it followed its neighbour."""
        for start, end in holes if self._room else ():
            first, stop = self._first_from(start), min(self._first_from(end), self._records)
            before, after = self._read(first - 1), self._read(stop)
            origin = Decimal(0)
            if before is not None:
                origin = before - (first - 1) * self._seconds
            elif after is not None and not self._header.variant.endswith("+D"):
                origin = after - stop * self._seconds
            for record in (r for r in range(first, stop) if self._read(r) is None):
                stamp = f"{(origin + record * self._seconds).normalize():+f}\x14\x14\0".encode()
                self._file.seek(self._place(record))
                self._file.write(stamp[: self._room])

    def onset(self, record: int) -> float:
        """Return a record's start, in seconds after the first record's."""
        first, own = self._read(0), self._read(record)
        return float(record * self._seconds if first is None or own is None else own - first)

    def _place(self, record: int) -> int:
        return self._header.size + record * self._header.record_size + self._offset

    def _first_from(self, offset: int) -> int:
        return max(0, -((self._place(0) - offset) // self._header.record_size))

    def _read(self, record: int) -> Decimal | None:
        if not (self._room and 0 <= record < self._records):
            return None
        self._file.seek(self._place(record))
        found = _STAMP.match(self._file.read(min(self._room, 64)))
        return Decimal(found[0].decode()) if found else None
