"""Between a tile's bytes in its file, its content, and its array.

The content is the tile's box with the last axis fastest. A slice is one step along the first axis.
"""

from __future__ import annotations

import operator
import zlib
from bisect import bisect_left, bisect_right
from itertools import accumulate

from eegzip.coding.deflate import zlib_stream
from eegzip.errors import DamagedArchiveError
from eegzip.layout.model import Tiling
from eegzip.rewriting.deflated.inflated import DamagedVariableError
from eegzip.rewriting.tiles.boxes import Box, Buffer, copy_box, steps_of, transposed


class Grid:
    """The tiles of one array, by their numbers. `slices` are whole ones, from the `first` on."""

    def __init__(self, tiling: Tiling) -> None:
        self.tiling, self.slice_bytes = tiling, tiling.bytes_of(tiling.shape[1:])
        self._width = tiling.record.type.width
        self._firsts = [tile.corner[0] for tile in tiling.tiles]
        self.ends = [*map(tiling.end_of, tiling.tiles)]
        self._by_first = sorted(range(len(self.ends)), key=self._firsts.__getitem__)
        self._reaches = [*accumulate((self.ends[number] for number in self._by_first), max)]

    def touching(self, first: int, end: int) -> list[int]:
        """Return the numbers of the tiles that overlap those slices."""
        stop = bisect_left(self._by_first, end, key=self._firsts.__getitem__)
        near = self._by_first[bisect_right(self._reaches, first) : stop]
        return sorted(number for number in near if first < self.ends[number])

    def share(self, number: int, slices: Buffer, first: int) -> tuple[int, int]:
        """Return the offset and size, in a tile's content, of its overlap with the slices."""
        tile = self.tiling.tiles[number]
        low, high = self._common_slices(number, slices, first)
        step = self.tiling.bytes_of(tile.shape[1:])
        return (low - tile.corner[0]) * step, (high - low) * step

    def cut(self, number: int, slices: Buffer, first: int) -> Buffer:
        """Return the part of the slices that overlaps a tile."""
        inside, shape = self._find_box(number, slices, first)
        if self.tiling.tiles[number].shape[1:] == shape[1:] == self.tiling.shape[1:]:
            return slices[inside.start : inside.start + shape[0] * self.slice_bytes]
        share = bytearray(self.share(number, slices, first)[1])
        copy_box(self._as_box(number, share), inside, shape, self._width)
        return share

    def paste(self, number: int, slices: bytearray, first: int, share: Buffer) -> None:
        """The inverse of `cut`."""
        inside, shape = self._find_box(number, slices, first)
        copy_box(inside, self._as_box(number, share), shape, self._width)

    def _common_slices(self, number: int, slices: Buffer, first: int) -> tuple[int, int]:
        end = first + len(slices) // self.slice_bytes
        return max(first, self._firsts[number]), min(end, self.ends[number])

    def _find_box(self, number: int, slices: Buffer, first: int) -> tuple[Box, tuple[int, ...]]:
        """Return the position and shape of a tile's overlap within the slices."""
        low, high = self._common_slices(number, slices, first)
        corner = low - first, *self.tiling.tiles[number].corner[1:]
        steps = steps_of(self.tiling.shape, self._width)
        start = sum(map(operator.mul, corner, steps))
        return Box(slices, start, steps), (high - low, *self._inner_shape(number)[1:])

    def _as_box(self, number: int, content: Buffer) -> Box:
        return Box(content, 0, steps_of(self.tiling.tiles[number].shape, self._width))

    def _inner_shape(self, number: int) -> tuple[int, ...]:
        """Return the shape of a tile without the part that overhangs the array."""
        _, _, corner, shape = self.tiling.tiles[number]
        room = map(operator.sub, (self.ends[number], *self.tiling.shape[1:]), corner)
        return tuple(map(min, shape, room))

    def overhangs(self, number: int) -> bool:
        return self._inner_shape(number) != self.tiling.tiles[number].shape

    def has_clean_overhang(self, number: int, inflated: bytes) -> bool:
        content = self._to_content(number, inflated)
        clean = self._as_box(number, bytearray(len(content)))
        copy_box(clean, self._as_box(number, content), self._inner_shape(number), self._width)
        return clean.data == content

    def unpack(self, number: int, stored: bytes) -> Buffer:
        """Return a tile's content, given its bytes in the file."""
        return self._to_content(number, self.inflate(number, stored))

    def inflate(self, number: int, stored: bytes) -> bytes:
        tiling, tile = self.tiling, self.tiling.tiles[number]
        size = tiling.bytes_of(tile.shape)
        try:
            data = zlib.decompressobj().decompress(stored, size + 1) if tiling.level else stored
        except zlib.error:
            data = b""
        if len(data) != size:
            raise DamagedVariableError(f"the chunk at byte {tile.offset:,} is damaged")
        return data

    def _to_content(self, number: int, data: Buffer) -> Buffer:
        """The inverse of `reorder`."""
        if self.tiling.is_shuffled:
            data = transposed(data, (self._width, len(data) // self._width), 1)
        if self.tiling.is_transposed:
            data = transposed(data, self.tiling.tiles[number].shape[::-1], self._width)
        return data

    def reorder(self, number: int, content: Buffer) -> bytes:
        """Return a tile's bytes in the file's order, but not yet deflated."""
        if self.tiling.is_transposed:
            content = transposed(content, self.tiling.tiles[number].shape, self._width)
        if self.tiling.is_shuffled:
            content = transposed(content, (len(content) // self._width, self._width), 1)
        return bytes(content)

    def pack(self, number: int, content: bytes, has_holes: bool = False) -> bytes:
        """The inverse of `unpack`. With holes, it gives a stream that fits, if not the original."""
        data, level = self.reorder(number, content), self.tiling.level
        if not level:
            return data
        size, checksum = self.tiling.tiles[number].size, self.tiling.checksums[number]
        # Version 0.2 left it to the installed zlib to check most tiles.
        for deflate in (zlib_stream, zlib.compress):
            stream = deflate(data, level)
            if (len(stream), zlib.crc32(stream)) == (size, checksum):
                return stream
        if not has_holes:
            raise DamagedArchiveError("a tile does not deflate to the original's bytes")
        stream = stream if len(stream) <= size else zlib.compress(bytes(len(data)), 9)
        return stream[:size].ljust(size, b"\0")
