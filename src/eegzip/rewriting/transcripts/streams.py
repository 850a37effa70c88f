"""The pages of an XDF file: an array for each stream, and a rest that says how they interleave."""

from __future__ import annotations

import struct
from collections.abc import Iterator, Sequence
from contextlib import suppress
from ctypes import byref, c_uint64, create_string_buffer, string_at

from eegzip.coding.wire import Cursor, counted, varints
from eegzip.errors import DamagedArchiveError
from eegzip.layout.model import INT32, Field, Page, Transcript
from eegzip.native import Kernel

STAMP_FIELD = Field(INT32, 1, 3)  # which begins each record

_STREAM = struct.Struct("<Id")  # its number in the file, and the seconds between its samples
_SAMPLES_CHUNK = struct.Struct("<BIHIBI")  # the length, the tag, the stream and the count

_to_records = Kernel("ez_stream_to_records", "any int int double any any")
_from_records = Kernel("ez_stream_from_records", "any int int double any any")


def spell_plan(streams: Sequence[tuple[int, float]]) -> bytes:
    return b"".join(_STREAM.pack(*stream) for stream in streams)


def spell_run(before: bytes, array: int = 0, count: int = 0) -> bytes:
    """Serialize one run of a page's rest: plain bytes, and then `count` samples of one array."""
    return counted(before) + varints(array, count)


def _runs(rest: bytes) -> Iterator[tuple[bytes, int, int]]:
    cursor = Cursor(rest)
    while cursor.remaining:
        yield cursor.counted(), cursor.varint(), cursor.varint()


class Joiner:
    def __init__(self, transcript: Transcript) -> None:
        sizes = self._sizes = transcript.record_sizes
        if len(transcript.plan) != len(sizes) * _STREAM.size or min(sizes) < STAMP_FIELD.size:
            raise DamagedArchiveError("has streams that do not fit their records")
        self._streams = list(_STREAM.iter_unpack(transcript.plan))

    def split(self, data: bytes, rest: bytes) -> list[bytes]:
        """Return each array's records, from a page and the rest that was made for it."""
        pieces: list[list[bytes]] = [[] for _ in self._sizes]
        lasts, position = [c_uint64() for _ in self._sizes], 0
        for before, array, count in _runs(rest):
            position += len(before)
            size = count * self._sizes[array]
            # The zeros keep the kernel within bounds, should the file have changed.
            samples = data[position : position + size].ljust(size, b"\0")
            records = create_string_buffer(size)
            position += _to_records(samples, count, *self._facts(array, lasts), records)
            pieces[array].append(records.raw)
        return [b"".join(each) for each in pieces]

    def join(self, page: Page, rest: bytes, arrays: Sequence[bytes]) -> bytes:
        pieces, lasts = [], [c_uint64() for _ in arrays]
        cursors = [Cursor(records) for records in arrays]
        for before, array, count in _runs(rest):
            if array >= len(arrays):
                raise DamagedArchiveError("a page has samples of an unknown stream")
            records = cursors[array].take(count * self._sizes[array])
            pieces += [before, self._samples(records, array, lasts)]
        for cursor in cursors:
            cursor.finish()
        return b"".join(pieces)

    def mend(self, page: Page, rest: bytes, arrays: Sequence[bytes]) -> bytes:
        """Rebuild a damaged page.

        If its chunks no longer fit, each stream gets one new chunk. A chunk of an unknown kind pads
        the page, so that later ones stay in place.
        """
        with suppress(DamagedArchiveError):
            if len(data := self.join(page, rest, arrays)) == page.size:
                return data
        chunks, lasts = [], [c_uint64() for _ in arrays]
        for array, (records, count) in enumerate(zip(arrays, page.rows, strict=True)):
            samples, number = self._samples(records, array, lasts), self._streams[array][0]
            length = _SAMPLES_CHUNK.size - 5 + len(samples)
            chunks.append(_SAMPLES_CHUNK.pack(4, length, 3, number, 4, count) + samples)
        spare = max(page.size - sum(map(len, chunks)) - 5, 0)
        return b"".join([*chunks, struct.pack("<BI", 4, spare), bytes(spare)])[: page.size]

    def _samples(self, records: bytes, array: int, lasts: Sequence[c_uint64]) -> bytes:
        count, samples = len(records) // self._sizes[array], create_string_buffer(len(records))
        size = _from_records(records, count, *self._facts(array, lasts), samples)
        return string_at(samples, size)

    def _facts(self, array: int, lasts: Sequence[c_uint64]) -> tuple[int, float, object]:
        return self._sizes[array] - STAMP_FIELD.size, self._streams[array][1], byref(lasts[array])
