"""Chooses the matrices of a MAT file that are modelled."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import replace

from eegzip.container.limits import MAX_REGIONS, MAX_SIGNALS, MAX_TILES
from eegzip.formats.mat.array import Array
from eegzip.layout.arrangement import Matrix
from eegzip.layout.model import Tile, Tiling

_DEEPEST = 8
# Each matrix gets frames of its own, which a small one cannot pay for.
_LEAST_BYTES = 2048
_MOST_JOINED = 16


def large_matrices(arrays: Iterable[Array], depth: int = _DEEPEST) -> Iterator[Array]:
    for array in arrays:
        if array.sample_type:
            if array.size >= _LEAST_BYTES or (array.name == "data" and array.size):
                yield array
        elif depth:
            yield from large_matrices(array.parts(_LEAST_BYTES * (depth < _DEEPEST)), depth - 1)


def choose(arrays: Iterable[Array], eeg: Array | None) -> list[tuple[Matrix, Array | None]]:
    """The largest first, as far as an archive has room. Those without an array are joined ones.

    All that `eeg` holds is known to be channels x samples.
    """
    chosen: list[tuple[Matrix, Array | None]] = []
    starts, left_over, signal_room, tile_room = set(), [], MAX_SIGNALS // 2, MAX_TILES
    for array in sorted(arrays, key=lambda array: -array.size):
        signals, samples, multiplexed = _orient(array, bool(eeg and eeg.holds(array)))
        is_small = signals <= MAX_SIGNALS // 2
        matrix = array.as_matrix(signals, samples, multiplexed) if is_small else None
        if matrix is None:
            continue
        tiles = matrix.tiles if isinstance(matrix, Tiling) else ()
        # Several names can refer to one array.
        if matrix.offset in starts or len(tiles) > tile_room:
            continue
        starts.add(matrix.offset)
        tile_room -= len(tiles)
        if signals <= signal_room and len(chosen) < MAX_REGIONS - _MOST_JOINED - 1:
            signal_room -= signals
            chosen.append((matrix, array))
        elif isinstance(matrix, Tiling):
            left_over.append(matrix)
    return chosen + [(tiling, None) for tiling in _joined(left_over)]


def _orient(array: Array, has_channels_in_rows: bool) -> tuple[int, int, bool]:
    """The counts of signals and of samples, and whether the signals take turns in the file.

    MATLAB stores column after column. Unless more is known, the shorter side is the channels.
    """
    rows = array.shape[0] if has_channels_in_rows else next((n for n in array.shape if n > 1), 1)
    columns = math.prod(array.shape) // rows
    if columns == 1 and array.shape[0] == 1:
        rows, columns = columns, rows
    return (
        (rows, columns, True) if has_channels_in_rows or rows <= columns else (columns, rows, False)
    )


def _joined(tilings: list[Tiling]) -> list[Tiling]:
    """Alike ones end to end, such as a thousand trials, so that they share their signals."""
    alike = defaultdict(list)
    for tiling in tilings:
        if tiling.record.signals <= MAX_SIGNALS // 4 // _MOST_JOINED:
            alike[replace(tiling, shape=(0, *tiling.shape[1:]), tiles=())].append(tiling)
    joined = []
    for model, group in list(alike.items())[:_MOST_JOINED]:
        tiles: list[Tile] = []
        end = 0
        for tiling in group:
            tiles += [t._replace(corner=(t.corner[0] + end, *t.corner[1:])) for t in tiling.tiles]
            end += max(tile.corner[0] + tile.shape[0] for tile in tiling.tiles)
        joined.append(replace(model, shape=(end, *model.shape[1:]), tiles=tuple(sorted(tiles))))
    return joined
