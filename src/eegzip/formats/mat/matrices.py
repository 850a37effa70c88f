"""Chooses the matrices of a MAT file that are modelled."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Container, Iterable, Iterator, Sequence
from dataclasses import replace

from eegzip.container.limits import MAX_REGIONS, MAX_SIGNALS, MAX_TILES
from eegzip.formats import tiled
from eegzip.formats.mat.array import Array
from eegzip.layout.arrangement import Matrix
from eegzip.layout.model import Field, Tile, Tiling

Placed = tuple[Matrix, object]  # with the `place` of its array

_DEEPEST = 8
# Each matrix gets frames of its own, which a small one cannot pay for.
_LEAST_BYTES = 2048
_MOST_JOINED = 16


def large_matrices(
    arrays: Iterable[Array], depth: int = _DEEPEST, skipped: Container[object] = ()
) -> Iterator[Array]:
    for array in arrays:
        if array.sample_type:
            if array.size >= _LEAST_BYTES or (array.name == "data" and array.size):
                yield array
        elif depth and array.place not in skipped:
            yield from large_matrices(
                array.parts(_LEAST_BYTES * (depth < _DEEPEST)), depth - 1, skipped
            )


def largest_first(arrays: Iterable[Array], eeg: Array | None = None) -> Iterator[Placed]:
    """Yield the matrices of those that have one. `eeg` is known to be channels x samples."""
    for array in sorted(arrays, key=lambda array: -array.size):
        if matrix := matrix_of(array, has_channels_in_rows=bool(eeg and array.place == eeg.place)):
            yield matrix, array.place


def matrix_of(array: Array, has_channels_in_rows: bool) -> Matrix | None:
    if not (array.sample_type and array.size):
        return None
    signals, samples, multiplexed = _orient(array, has_channels_in_rows)
    return array.as_matrix(signals, samples, multiplexed) if signals <= MAX_SIGNALS // 2 else None


def record_of(matrix: Matrix) -> Field:
    return matrix.record if isinstance(matrix, Tiling) else matrix.fields[0]


def choose(candidates: Iterable[Placed]) -> list[Placed]:
    """Take candidates in order while they fit the format's limits.

    Joined leftovers have no place.
    """
    chosen: list[Placed] = []
    starts: set[int] = set()
    left_over, signal_room, tile_room = [], MAX_SIGNALS // 2, MAX_TILES
    for matrix, place in candidates:
        signals = record_of(matrix).signals
        tiles = matrix.tiles if isinstance(matrix, Tiling) else ()
        offsets = [tile.offset for tile in tiles] or [matrix.offset]
        # Several names can refer to one array.
        if not starts.isdisjoint(offsets) or len(tiles) > tile_room:
            continue
        starts.update(offsets)
        tile_room -= len(tiles)
        if signals <= signal_room and len(chosen) < MAX_REGIONS - _MOST_JOINED - 1:
            signal_room -= signals
            chosen.append((matrix, place))
        elif isinstance(matrix, Tiling):
            left_over.append(matrix)
    return chosen + [(tiling, None) for tiling in _joined(left_over)]


def _orient(array: Array, has_channels_in_rows: bool) -> tuple[int, int, bool]:
    """The counts of signals and of samples, and whether the signals are interleaved.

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
    """Concatenate similar tilings, so that they share their signals."""
    alike = defaultdict(list)
    for tiling in tilings:
        if tiling.record.signals <= MAX_SIGNALS // 4 // _MOST_JOINED:
            alike[model_of(tiling)].append(tiling)
    return [join(group) for group in list(alike.values())[:_MOST_JOINED]]


def model_of(matrix: Matrix) -> Tiling:
    """Return what matrices must have in common to be joined."""
    tiling = _as_tiling(matrix)
    return replace(tiling, shape=(0, *tiling.shape[1:]), tiles=(), breaks=())


def join(matrices: Sequence[Matrix]) -> Tiling:
    """Put matrices of one model end to end."""
    tiles: list[Tile] = []
    breaks, end = [], 0
    for tiling in map(_as_tiling, matrices):
        tiles += [t._replace(corner=(t.corner[0] + end, *t.corner[1:])) for t in tiling.tiles]
        breaks += [end + place for place in tiling.breaks]
        end += tiling.shape[0]
        if any(tile.corner[0] + tile.shape[0] > tiling.shape[0] for tile in tiling.tiles):
            breaks.append(end)
    model, in_order = model_of(matrices[0]), tuple(sorted(tiles))
    return replace(model, shape=(end, *model.shape[1:]), tiles=in_order, breaks=tuple(breaks))


def _as_tiling(matrix: Matrix) -> Tiling:
    """Convert a matrix to a tiling. If it is a region, it must be multiplexed."""
    if isinstance(matrix, Tiling):
        return matrix
    ((kind, _, signals),) = matrix.fields
    return tiled.from_runs(
        kind, signals, [(matrix.offset, (matrix.size or 0) // matrix.record_size)]
    )
