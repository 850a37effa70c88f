"""Checks that the tiles of an array can be rebuilt to exactly the same bytes."""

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
    spot_checks: bool,
) -> Matrix | None:
    """Return the matrix with the checksums of its streams, or None if a tile cannot be rebuilt.

    A spot check deflates only the richest stream again.
    """
    if not isinstance(matrix, Tiling):
        return matrix
    grid, tiles, level = Grid(matrix), matrix.tiles, matrix.level
    richest = max(range(len(tiles)), key=lambda number: tiles[number].size)

    def check(number: int) -> int | None:
        stored = read(*tiles[number][:2])
        if spot_checks and level and number != richest:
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
