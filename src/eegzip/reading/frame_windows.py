"""Reads a window of some signals from an archive's frames, decoding only what it needs."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from eegzip.layout import samples
from eegzip.layout.blocks import Shape, block_shape
from eegzip.layout.model import SampleType
from eegzip.layout.places import Place
from eegzip.methods.wanted import Wanted
from eegzip.payload.exact import decode_group
from eegzip.reading.members import ArchiveFiles
from eegzip.threads.cores import usable_cores
from eegzip.threads.pool import ordered_map

# Shorter windows are over before a thread has started.
_THREADED_FROM_SAMPLES = 1 << 18
# Of a smaller frame, a part takes about as long as the whole.
_PARTLY_FROM_SAMPLES = 1 << 15


class _Decoded(NamedTuple):
    values: NDArray[Any]
    rows: frozenset[int]
    start: int
    stop: int


def read_from_frames(
    files: ArchiveFiles, places: Sequence[Place], start: int, stop: int
) -> NDArray[Any] | None:
    """The stored values `start:stop`, as signals x samples.

    None unless the signals are of one group, and those samples lie in blocks of whole records.
    """
    name, region, _, field, _ = places[0]
    layout = files.contents.layout
    member = next((m for m in layout.members if m.name == name and region in m.regions), None)
    alike = all(p.region is region and p.file == name and p.field[:2] == field[:2] for p in places)
    first, end = start // field.length, -(-stop // field.length)
    offset, size = region.offset + first * region.record_size, (end - first) * region.record_size
    if not (member and alike and size and offset + size <= files.size(name)):
        return None
    frames = files.frames_over(name, offset, size)
    shapes = [block_shape(layout, *files.contents.entries[frame].place) for frame in frames]
    if any(shape.fields != region.fields for shape in shapes):
        return None
    groups = samples.find_groups(shapes[0])
    place = next(n for n, g in enumerate(groups) if (places[0].offset, field) in g.places)
    first_rows = dict(_first_rows(groups[place]))
    rows = [first_rows[p.offset] + p.row for p in places]
    window = np.empty((len(places), stop - start), samples.stored_type(field.type))

    def fill(frame_and_shape: tuple[int, Shape]) -> None:
        frame, shape = frame_and_shape
        begin = shape.first_record * field.length
        low, high = max(start - begin, 0), min(stop - begin, shape.records * field.length)
        values = _decode(files, frame, shape, place, field.type, Wanted(rows, low, high))
        window[:, begin + low - start : begin + high - start] = values[rows, low:high]

    threads = min(len(frames), usable_cores()) if window.size >= _THREADED_FROM_SAMPLES else 1
    for _ in ordered_map(fill, zip(frames, shapes, strict=True), threads):
        pass
    return window


def _first_rows(group: samples.Group) -> list[tuple[int, int]]:
    """For each field's offset in the record, the row of its first signal."""
    rows = np.cumsum([0, *(part.signals for _, part in group.places)]).tolist()
    return [(offset, row) for (offset, _), row in zip(group.places, rows, strict=False)]


def _decode(
    files: ArchiveFiles, frame: int, shape: Shape, place: int, kind: SampleType, wanted: Wanted
) -> NDArray[Any]:
    had: _Decoded | None = files.cache.get((frame, place))
    rows = frozenset(wanted.rows)
    if had and rows <= had.rows and had.start <= wanted.start and wanted.stop <= had.stop:
        return had.values
    if shape.samples < _PARTLY_FROM_SAMPLES:
        group = samples.find_groups(shape)[place]
        wanted = Wanted.all_of(len(group.signals), group.length)
        rows = frozenset(wanted.rows)
    elif had:
        # Whoever comes back to a frame is likely to go on through its time, or its signals.
        signals, length = had.values.shape
        rows = had.rows if rows <= had.rows else frozenset(range(signals))
        wanted = Wanted(sorted(rows), 0, length)
    with files.naming_frame(frame):
        coded = files.read_frame(frame)
        values = decode_group(coded.method, coded.payload, shape, place, wanted)
    values = np.ascontiguousarray(samples.stored_values(values, kind))
    files.cache.put(
        (frame, place), _Decoded(values, rows, wanted.start, wanted.stop), values.nbytes
    )
    return values
