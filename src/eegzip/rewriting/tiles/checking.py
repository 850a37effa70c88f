"""Makes sure that the tiles of an array would come back as their very bytes."""

from __future__ import annotations

import zlib
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

from eegzip.coding.deflate import zlib_stream
from eegzip.layout.arrangement import Matrix
from eegzip.layout.model import Tiling
from eegzip.rewriting.deflated.inflated import DamagedVariableError
from eegzip.rewriting.tiles.grid import Grid
from eegzip.threads.pool import ordered_map


def checked(
    matrix: Matrix,
    read: Callable[[int, int], bytes],
    threads: int,
    progress: Callable[[int], object],
    is_hasty: bool,
) -> Matrix | None:
    """With the checksums of its streams. None if a tile would not come back.

    If it `is_hasty`, only the richest stream is deflated again, and stands for all.
    """
    if not isinstance(matrix, Tiling):
        return matrix
    grid, tiles, level = Grid(matrix), matrix.tiles, matrix.level
    richest = max(range(len(tiles)), key=lambda number: tiles[number].size)

    def check(number: int) -> int | None:
        stored = read(*tiles[number][:2])
        if is_hasty and level and number != richest:
            return zlib.crc32(stored)
        with suppress(DamagedVariableError):
            data = grid.inflate(number, stored)
            is_clean = not grid.overhangs(number) or grid.has_clean_overhang(number, data)
            if is_clean and (not level or zlib_stream(data, level) == stored):
                return zlib.crc32(stored)
        return None

    doubtful = [number for number in range(len(tiles)) if level or grid.overhangs(number)]
    checksums = []
    for checksum in ordered_map(check, doubtful, threads):
        if checksum is None:
            return None
        checksums.append(checksum)
        progress(0)
    return replace(matrix, checksums=tuple(checksums) if level else ())
