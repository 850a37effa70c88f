"""How a file with tiles lies in an archive: each array whole, where its last tile was."""

from __future__ import annotations

from bisect import bisect_right
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

from eegzip.layout.model import Member, Region, Tiling

Matrix = Region | Tiling  # with the offsets of the file


class Stretch(NamedTuple):
    """Plain bytes, a tile or a whole array."""

    offset: int  # in the file
    place: int  # in the archive's member; a tile has none
    size: int
    tiling: int | None = None
    tile: int = 0


class Arrangement:
    """A file's two orders: `in_file` with its tiles, and `in_archive` with whole arrays."""

    def __init__(self, tilings: Sequence[Tiling], file_size: int) -> None:
        self.tilings, self.file_size = tilings, file_size
        self.in_file: list[Stretch] = []
        self.in_archive: list[Stretch] = []
        tiles = sorted(
            Stretch(tile.offset, 0, tile.size, number, index)
            for number, tiling in enumerate(tilings)
            for index, tile in enumerate(tiling.tiles)
        )
        self.places: dict[int | None, int] = {}  # of each array
        end = place = 0
        for tile in [*tiles, Stretch(file_size, 0, 0)]:
            if tile.offset > end:
                self.in_file.append(Stretch(end, place, tile.offset - end))
                self.in_archive.append(self.in_file[-1])
                place += tile.offset - end
            end = tile.offset + tile.size
            if tile.tiling is not None:
                self.in_file.append(tile)
                if tile.tile == len(tilings[tile.tiling].tiles) - 1:
                    self.in_archive.append(Stretch(end, place, tilings[tile.tiling].size, tile[3]))
                    self.places[tile.tiling] = place
                    place += tilings[tile.tiling].size

    @classmethod
    def of(cls, member: Member) -> Arrangement:
        return cls(member.tilings, (member.size or 0) - member.tile_growth)

    def over_file(self, offset: int, size: int) -> Iterator[tuple[Stretch, int, int]]:
        """Yield each stretch that those bytes touch, with their start and end inside it."""
        return _over(self.in_file, 0, offset, offset + size)

    def over_archive(self, place: int, size: int) -> Iterator[tuple[Stretch, int, int]]:
        return _over(self.in_archive, 1, place, place + size)


def _over(
    stretches: list[Stretch], column: int, start: int, end: int
) -> Iterator[tuple[Stretch, int, int]]:
    first = bisect_right(stretches, start, key=lambda stretch: stretch[column] or 0) - 1
    for index in range(max(first, 0), len(stretches)):
        stretch = stretches[index]
        begin = stretch[column] or 0
        low, high = max(start - begin, 0), min(end - begin, stretch.size)
        if low >= high:
            return
        yield stretch, low, high


def arrange(file: Member, matrices: Sequence[Matrix]) -> tuple[Member, list[Region]]:
    """Return the member for a `file` with those matrices, and the region of each matrix."""
    tilings = tuple(matrix for matrix in matrices if isinstance(matrix, Tiling))
    arrangement, regions = Arrangement(tilings, file.size or 0), []
    places = (arrangement.places[number] for number in range(len(tilings)))
    for matrix in matrices:
        if isinstance(matrix, Tiling):
            regions.append(Region(next(places), matrix.size, (matrix.record,)))
        else:
            stretch, inside, _ = next(arrangement.over_file(matrix.offset, 1))
            regions.append(replace(matrix, offset=stretch.place + inside))
    size = (file.size or 0) + sum(tiling.growth for tiling in tilings)
    in_order = tuple(sorted(regions, key=lambda region: region.offset))
    return replace(file, size=size, regions=in_order, tilings=tilings), regions


def take_apart(member: Member) -> tuple[Member, list[Matrix]]:
    """The inverse of `arrange`."""
    arrangement = Arrangement.of(member)
    matrices: list[Matrix] = list(member.tilings)
    for region in member.regions:
        stretch, inside, _ = next(arrangement.over_archive(region.offset, 1))
        if stretch.tiling is None:
            matrices.append(replace(region, offset=stretch.offset + inside))
    return replace(member, size=arrangement.file_size, regions=(), tilings=()), matrices
