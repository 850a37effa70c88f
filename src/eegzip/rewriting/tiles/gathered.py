"""A view of a recording's files as an archive has them, with each tiled array whole."""

from __future__ import annotations

from eegzip.layout.arrangement import Arrangement
from eegzip.layout.files import Files, Layer
from eegzip.layout.model import FLOAT32, Layout
from eegzip.rewriting.shelf import Shelf
from eegzip.rewriting.tiles.boxes import Buffer
from eegzip.rewriting.tiles.grid import Grid
from eegzip.threads.fork_lock import ForkSafeLock

_NAN = b"\0\0\xc0\x7f"  # as a little-endian float32


class GatheredFiles(Layer):
    """Files with whole arrays. What no tile covers is zeros, or NaN if it `has_missing`."""

    def __init__(self, files: Files, layout: Layout, has_missing: bool) -> None:
        super().__init__(files)
        self._has_missing = has_missing
        self._members = {member.name: member for member in layout.members if member.tilings}
        self._arrangements = {name: Arrangement.of(m) for name, m in self._members.items()}
        self._grids = {name: [*map(Grid, m.tilings)] for name, m in self._members.items()}
        # The content of the packed tiles that the last read touched. The next may need them too.
        self._shelf, self._lock = Shelf(), ForkSafeLock()
        self._shelved: set[tuple[Grid, int]] = set()

    def size(self, name: str) -> int | None:
        return self._members[name].size if name in self._members else self.below.size(name)

    def read(self, name: str, offset: int, size: int) -> bytes:
        if name not in self._members:
            return self.below.read(name, offset, size)
        with self._lock:
            return b"".join(
                self.below.read(name, stretch.offset + low, high - low)
                if stretch.tiling is None
                else self._read_array(name, self._grids[name][stretch.tiling], low, high)
                for stretch, low, high in self._arrangements[name].over_archive(offset, size)
            )

    def _read_array(self, name: str, grid: Grid, start: int, end: int) -> memoryview:
        first, stop = start // grid.slice_bytes, -(-end // grid.slice_bytes)
        size, numbers = (stop - first) * grid.slice_bytes, grid.touching(first, stop)
        is_nan = self._has_missing and grid.tiling.record.type == FLOAT32
        slices = bytearray(_NAN) * (size // len(_NAN)) if is_nan else bytearray(size)
        needed = {(grid, number) for number in numbers}
        for key in self._shelved - needed:
            self._shelf.drop(key)
        self._shelved = needed
        for number in numbers:
            share = self._read_content(name, grid, number, *grid.share(number, slices, first))
            grid.paste(number, slices, first, share)
        return memoryview(slices)[start - first * grid.slice_bytes :][: end - start]

    def _read_content(self, name: str, grid: Grid, number: int, offset: int, size: int) -> Buffer:
        tile = grid.tiling.tiles[number]
        if not grid.tiling.is_packed:
            return self.below.read(name, tile.offset + offset, size).ljust(size, b"\0")
        if (grid, number) not in self._shelf:
            content = grid.unpack(number, self.below.read(name, tile.offset, tile.size))
            if size == len(content):
                return content
            self._shelf.put((grid, number), len(content), 0, content)
        return self._shelf.get((grid, number), offset, size)
