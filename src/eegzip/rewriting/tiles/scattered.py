"""A view of an archive's files with each tile back in its place, for reading here and there."""

from __future__ import annotations

from eegzip.layout.arrangement import Arrangement, Stretch
from eegzip.layout.blocks import BLOCK_BYTES
from eegzip.layout.files import Files, Layer
from eegzip.layout.model import Layout
from eegzip.rewriting.tiles.grid import Grid


class ScatteredFiles(Layer):
    """Files with their tiles in place, or zeros for them if hollow. Threads may share it."""

    def __init__(self, files: Files, layout: Layout, is_hollow: bool = False) -> None:
        super().__init__(files)
        self._members = {member.name: member for member in layout.members if member.tilings}
        self._is_hollow = is_hollow
        self._arrangements: dict[str, Arrangement] = {}
        self._grids: dict[tuple[str, int], Grid] = {}
        self._latest: tuple[object, bytes] = None, b""  # a packed tile is read in several steps

    def size(self, name: str) -> int | None:
        size = self.below.size(name)
        return size - self._members[name].tile_growth if size and name in self._members else size

    def read(self, name: str, offset: int, size: int) -> bytes:
        if name not in self._members:
            return self.below.read(name, offset, size)
        if name not in self._arrangements:
            self._arrangements[name] = Arrangement.of(self._members[name])
        parts = self._arrangements[name].over_file(offset, size)
        return b"".join(self._read_stretch(name, *part) for part in parts)

    def _read_stretch(self, name: str, stretch: Stretch, low: int, high: int) -> bytes:
        if stretch.tiling is None:
            return self.below.read(name, stretch.place + low, high - low)
        if self._is_hollow:
            return bytes(high - low)
        if (name, stretch.tiling) not in self._grids:
            self._grids[name, stretch.tiling] = Grid(self._members[name].tilings[stretch.tiling])
        grid = self._grids[name, stretch.tiling]
        shape = grid.tiling.tiles[stretch.tile].shape
        if not grid.tiling.is_packed:
            step = grid.tiling.bytes_of(shape[1:])
            content = self._read_content(name, grid, stretch, low // step, -(-high // step))
            return content[low % step :][: high - low]
        key, stored = self._latest
        if key != (name, stretch):
            stored = grid.pack(stretch.tile, self._read_content(name, grid, stretch, 0, shape[0]))
            self._latest = (name, stretch), stored
        return stored[low:high]

    def _read_content(self, name: str, grid: Grid, stretch: Stretch, low: int, high: int) -> bytes:
        """Read the slices `low:high` of a tile."""
        _, _, corner, shape = grid.tiling.tiles[stretch.tile]
        place, step = self._arrangements[name].places[stretch.tiling], grid.slice_bytes
        end, count = min(corner[0] + high, grid.ends[stretch.tile]), max(BLOCK_BYTES // step, 1)
        shares = []
        for first in range(corner[0] + low, end, count):
            data = self.below.read(name, place + first * step, min(count, end - first) * step)
            shares.append(grid.cut(stretch.tile, data, first))
        return b"".join(shares).ljust(grid.tiling.bytes_of((high - low, *shape[1:])), b"\0")
