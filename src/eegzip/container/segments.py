"""The segments that follow a frame's section. The frame lists their sizes and their checksums."""

from __future__ import annotations

import zlib
from collections.abc import Sequence
from typing import NamedTuple

from eegzip.coding.wire import Cursor, varint
from eegzip.container.limits import MAX_SECTION_BYTES
from eegzip.container.sections import CHECKSUM_BYTES
from eegzip.errors import DamagedArchiveError


class Segments(NamedTuple):
    """A frame's segments. `data` holds the part that has been read, concatenated and unchecked."""

    sizes: Sequence[int] = ()
    checksums: Sequence[int] = ()
    data: bytes = b""

    @classmethod
    def of(cls, segments: Sequence[bytes]) -> Segments:
        return cls([*map(len, segments)], [*map(zlib.crc32, segments)], b"".join(segments))

    @classmethod
    def read_list(cls, cursor: Cursor) -> Segments:
        sizes, checksums = [], []
        for _ in range(cursor.within(1, cursor.remaining, "the count of segments")):
            sizes.append(cursor.varint())
            checksums.append(int.from_bytes(cursor.take(CHECKSUM_BYTES), "little"))
        if sum(sizes) > MAX_SECTION_BYTES:
            limit = f"the limit is {MAX_SECTION_BYTES:,}"
            raise DamagedArchiveError(f"declares {sum(sizes):,} bytes of segments; {limit}")
        return cls(sizes, checksums)

    def pack_list(self) -> bytes:
        pairs = zip(self.sizes, self.checksums, strict=True)
        entries = [varint(size) + crc.to_bytes(CHECKSUM_BYTES, "little") for size, crc in pairs]
        return varint(len(entries)) + b"".join(entries)

    def damaged(self) -> list[int]:
        """Return the numbers of the segments that are truncated or fail their checksum."""
        found, view, start = [], memoryview(self.data), 0
        for number, (size, checksum) in enumerate(zip(self.sizes, self.checksums, strict=True)):
            if start + size > len(view) or zlib.crc32(view[start : start + size]) != checksum:
                found.append(number)
            start += size
        return found

    def check(self) -> None:
        if self.damaged():
            raise DamagedArchiveError("a segment fails its checksum")
