"""Between a tile's bytes in its file, its content, and its array.

The content is the tile's box with the last axis fastest. A slice is one step along the first axis.
"""

from __future__ import annotations

import zlib
from typing import Any

import numpy as np
from numpy.typing import NDArray

from eegzip.errors import DamagedArchiveError
from eegzip.layout.model import Tile, Tiling
from eegzip.rewriting.deflated.inflated import DamagedVariableError


class Grid:
    """The tiles of one array, by their numbers."""

    def __init__(self, tiling: Tiling) -> None:
        self.tiling, self.slice_bytes = tiling, tiling.bytes_of(tiling.shape[1:])
        self._dtype = np.dtype(f"u{tiling.record.type.width}")
        self._firsts = np.array([tile.corner[0] for tile in tiling.tiles], np.int64)
        self._ends = self._firsts + [tile.shape[0] for tile in tiling.tiles]

    def touching(self, first: int, end: int) -> list[int]:
        """The tiles that have a share of those slices."""
        return np.flatnonzero((self._firsts < end) & (first < self._ends)).tolist()

    def slices(self, data: bytes | bytearray | memoryview) -> NDArray[Any]:
        return np.frombuffer(data, self._dtype).reshape(-1, *self.tiling.shape[1:])

    def share(self, number: int, slices: NDArray[Any], first: int) -> tuple[int, int]:
        """The offset and the size in a tile's content of its share of the slices from `first`."""
        tile = self.tiling.tiles[number]
        low = max(first - tile.corner[0], 0)
        high = min(first + len(slices) - tile.corner[0], tile.shape[0])
        step = self.tiling.bytes_of(tile.shape[1:])
        return low * step, (high - low) * step

    def cut(self, number: int, slices: NDArray[Any], first: int) -> bytes:
        """That share."""
        tile = self.tiling.tiles[number]
        inside = _inside(tile, slices, first)
        if inside.shape[1:] == tile.shape[1:]:
            return inside.tobytes()
        box = np.zeros((len(inside), *tile.shape[1:]), self._dtype)
        box[tuple(map(slice, inside.shape))] = inside
        return box.tobytes()

    def paste(self, number: int, slices: NDArray[Any], first: int, share: bytes) -> None:
        """The inverse of `cut`."""
        tile = self.tiling.tiles[number]
        inside = _inside(tile, slices, first)
        box = np.frombuffer(share, self._dtype).reshape(-1, *tile.shape[1:])
        inside[...] = box[tuple(map(slice, inside.shape))]

    def overhangs(self, number: int) -> bool:
        _, _, corner, shape = self.tiling.tiles[number]
        return any(a + b > end for a, b, end in zip(corner, shape, self.tiling.shape, strict=True))

    def has_clean_overhang(self, number: int, content: bytes) -> bool:
        _, _, corner, shape = self.tiling.tiles[number]
        box = np.frombuffer(content, self._dtype).reshape(shape)
        ends = (slice(end - start) for start, end in zip(corner, self.tiling.shape, strict=True))
        return np.count_nonzero(box) == np.count_nonzero(box[tuple(ends)])

    def unpack(self, number: int, stored: bytes) -> bytes:
        """The content, from the bytes in the file."""
        tiling, tile = self.tiling, self.tiling.tiles[number]
        size = tiling.bytes_of(tile.shape)
        try:
            data = zlib.decompressobj().decompress(stored, size + 1) if tiling.level else stored
        except zlib.error:
            data = b""
        if len(data) != size:
            raise DamagedVariableError(f"the chunk at byte {tile.offset:,} is damaged")
        if tiling.is_shuffled:
            data = np.frombuffer(data, np.uint8).reshape(self._dtype.itemsize, -1).tobytes("F")
        if tiling.is_transposed:
            data = np.frombuffer(data, self._dtype).reshape(tile.shape, order="F").tobytes()
        return data

    def reorder(self, number: int, content: bytes) -> bytes:
        """The bytes in the file, but not yet deflated."""
        if self.tiling.is_transposed:
            shape = self.tiling.tiles[number].shape
            content = np.frombuffer(content, self._dtype).reshape(shape).tobytes("F")
        if self.tiling.is_shuffled:
            content = (
                np.frombuffer(content, np.uint8).reshape(-1, self._dtype.itemsize).tobytes("F")
            )
        return content

    def pack(self, number: int, content: bytes, has_holes: bool = False) -> bytes:
        """The inverse of `unpack`. With holes, it gives a stream that fits, if not the original."""
        data, level = self.reorder(number, content), self.tiling.level
        if not level:
            return data
        size, checksum = self.tiling.tiles[number].size, self.tiling.checksums[number]
        # The installed zlib is quicker than our own writer, and mostly makes the same choices.
        stream = zlib.compress(data, level)
        if (len(stream), zlib.crc32(stream)) == (size, checksum):
            return stream
        from eegzip.coding.deflate import zlib_stream

        stream = zlib_stream(data, level)
        if (len(stream), zlib.crc32(stream)) == (size, checksum):
            return stream
        if not has_holes:
            raise DamagedArchiveError("a tile does not deflate to the original's bytes")
        stream = stream if len(stream) <= size else zlib.compress(bytes(len(data)), 9)
        return stream[:size].ljust(size, b"\0")


def _inside(tile: Tile, slices: NDArray[Any], first: int) -> NDArray[Any]:
    corner = (tile.corner[0] - first, *tile.corner[1:])
    return slices[tuple(slice(max(a, 0), a + b) for a, b in zip(corner, tile.shape, strict=True))]
