"""Makes sure that the tiles of an array would come back as their very bytes."""

from __future__ import annotations

import zlib
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import partial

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
) -> Matrix | None:
    """With the checksums of its streams. None if a tile would not come back."""
    if not isinstance(matrix, Tiling):
        return matrix
    grid, tiles, level = Grid(matrix), matrix.tiles, matrix.level

    def check(deflate: Callable[[bytes, int], bytes], number: int) -> int | None:
        stored = read(*tiles[number][:2])
        with suppress(DamagedVariableError):
            content = grid.unpack(number, stored)
            is_clean = not grid.overhangs(number) or grid.has_clean_overhang(number, content)
            if is_clean and (not level or deflate(grid.reorder(number, content), level) == stored):
                return zlib.crc32(stored)
        return None

    # Only our own writer is the same everywhere. The installed one may do the rest of the work
    # if both give the richest tile.
    richest = max(range(len(tiles)), key=lambda number: tiles[number].size)
    if level and check(zlib_stream, richest) is None:
        return None
    deflate = zlib_stream if level and check(zlib.compress, richest) is None else zlib.compress
    doubtful = [number for number in range(len(tiles)) if level or grid.overhangs(number)]
    checksums = []
    for checksum in ordered_map(partial(check, deflate), doubtful, threads):
        if checksum is None:
            return None
        checksums.append(checksum)
        progress(0)
    return replace(matrix, checksums=tuple(checksums) if level else ())
