"""Cuts the arrays of a member into their tiles again, as its bytes come by."""

from __future__ import annotations

from collections.abc import Iterator

from eegzip.layout.arrangement import Arrangement, Stretch
from eegzip.layout.blocks import BLOCK_BYTES
from eegzip.layout.files import Write
from eegzip.layout.model import Member
from eegzip.rewriting.shelf import Shelf
from eegzip.rewriting.tiles.grid import Grid
from eegzip.threads.pool import ordered_map


class Scatterer:
    """Takes a member's bytes in order, and passes on those of the file. Early ones are shelved."""

    def __init__(
        self, member: Member, write: Write, threads: int = 1, has_holes: bool = False
    ) -> None:
        self._arrangement, self._grids = Arrangement.of(member), [*map(Grid, member.tilings)]
        self._write, self._has_holes, self._shelf = write, has_holes, Shelf()
        self._threads = threads if any(tiling.level for tiling in member.tilings) else 1
        self._waiting = self._arrangement.in_file[::-1]
        self._position = 0
        self._spare = b""  # the start of a slice

    def feed(self, data: bytes | memoryview) -> None:
        rest = memoryview(data)
        for stretch, low, high in self._arrangement.over_archive(self._position, len(rest)):
            piece, rest = rest[: high - low], rest[high - low :]
            self._position += len(piece)
            if stretch.tiling is not None:
                self._cut(stretch.tiling, low, piece)
                for stored in ordered_map(self._pack, self._take_ready(), self._threads):
                    self._write(stored)
            elif stretch != self._waiting[-1]:
                self._shelf.put(stretch, stretch.size, low, piece)
            else:
                self._write(piece)
                if high == stretch.size:
                    self._waiting.pop()

    def _cut(self, tiling: int, start: int, piece: memoryview) -> None:
        grid = self._grids[tiling]
        data = memoryview(self._spare + piece) if self._spare else piece
        first, whole = start // grid.slice_bytes, len(data) - len(data) % grid.slice_bytes
        slices, self._spare = data[:whole], bytes(data[whole:])
        if slices.readonly:  # which the kernel would need a copy of for each tile
            slices = memoryview(bytearray(slices))
        for number in grid.touching(first, first + whole // grid.slice_bytes) if whole else ():
            size = grid.tiling.bytes_of(grid.tiling.tiles[number].shape)
            offset, _ = grid.share(number, slices, first)
            self._shelf.put((tiling, number), size, offset, grid.cut(number, slices, first))

    def _take_ready(self) -> Iterator[tuple[Stretch, bytes]]:
        """Yield the next parts of the file that have arrived. Only packed tiles must be whole."""
        while self._waiting and self._end_of(stretch := self._waiting[-1]) <= self._position:
            key: object = stretch
            size, step = stretch.size, BLOCK_BYTES
            if stretch.tiling is not None:
                tiling, key = self._grids[stretch.tiling].tiling, (stretch.tiling, stretch.tile)
                size = tiling.bytes_of(tiling.tiles[stretch.tile].shape)
                step = size if tiling.is_packed else step
            for offset in range(0, size, step):
                yield stretch, self._shelf.get(key, offset, min(step, size - offset))
            self._shelf.drop(key)
            self._waiting.pop()

    def _end_of(self, stretch: Stretch) -> int:
        """Return the offset in the member at which the stretch's bytes end."""
        if stretch.tiling is None:
            return stretch.place + stretch.size
        grid = self._grids[stretch.tiling]
        return self._arrangement.places[stretch.tiling] + grid.ends[stretch.tile] * grid.slice_bytes

    def _pack(self, item: tuple[Stretch, bytes]) -> bytes:
        stretch, content = item
        if stretch.tiling is None:
            return content
        return self._grids[stretch.tiling].pack(stretch.tile, content, self._has_holes)
