"""Reads windows of some signals from an archive's frames, decoding only the segments touched."""

from __future__ import annotations

from bisect import bisect_left, bisect_right
from collections.abc import Sequence
from itertools import accumulate
from typing import Any

import numpy as np
from numpy.typing import NDArray

from eegzip.container.segments import Segments
from eegzip.layout.blocks import Shape
from eegzip.layout.groups import describe_array, find_groups
from eegzip.layout.places import Place
from eegzip.layout.samples import stored_type
from eegzip.methods.multichannel.decoder import Coded
from eegzip.methods.table import PLAIN
from eegzip.payload.decoding import read_model
from eegzip.payload.pieces import Payload
from eegzip.reading.cache import DECODED
from eegzip.reading.members import ArchiveFiles
from eegzip.threads.cores import usable_cores
from eegzip.threads.pool import ordered_map

Rows = tuple[int, ...]

# Shorter windows are over before a thread has started.
_THREADED_FROM_SAMPLES = 1 << 21
_BYTES_PER_OBJECT = 200  # about what Python takes to keep an array or a segment's numbers


class _OpenGroup:
    """One group of one frame: its model, and where its segments lie in the archive."""

    def __init__(self, payload: Payload, position: int, shape: Shape, place: int) -> None:
        self.model, own = read_model(payload, shape, place)
        sizes, checksums, _ = payload.segments
        self.edges = [0, *(self.model.ends or [self.model.length])]
        self._listed = Segments(sizes[own], checksums[own])
        self._positions = [*accumulate(sizes[own], initial=position + sum(sizes[: own.start]))]
        self.memory = self.model.memory + _BYTES_PER_OBJECT * len(self.edges)
        self._latest: tuple[Rows, range, int] = (), range(0), 0

    def rows_again(self, rows: Rows, segments: range, window: int) -> Rows | None:
        """Note a request, and return the previous one's rows if both use the same segments.

        Long random windows often overlap by chance, so those count only if they are consecutive.
        """
        (earlier, before, last), self._latest = self._latest, (rows, segments, window)
        is_back = segments.start < before.stop and before.start < segments.stop
        return earlier if is_back and (len(segments) <= 2 or window == last + 1) else None

    def segments_over(self, start: int, stop: int) -> range:
        return range(bisect_right(self.edges, start) - 1, bisect_left(self.edges, stop))

    def read_segments(self, files: ArchiveFiles, segments: range) -> Coded:
        if not self.model.ends:
            return Coded()
        low, high = segments.start, segments.stop
        data = files.file.read_at(
            self._positions[low], self._positions[high] - self._positions[low]
        )
        found = Segments(self._listed.sizes[low:high], self._listed.checksums[low:high], data)
        found.check()
        return Coded(data, 0, found.sizes)


class FrameWindows:
    """Windows of signals that lie in one group. Threads and forked processes may share it.

    A window is decoded straight into its array. Only where it touches the same segment as the
    one before it, as when someone reads on in time or channel by channel, are segments kept.
    """

    def __init__(self, files: ArchiveFiles, places: Sequence[Place]) -> None:
        self._files, (self._name, self._region, offset, self._field, _) = files, places[0]
        groups = find_groups(Shape(1, self._region.fields))
        self._place = next(n for n, g in enumerate(groups) if (offset, self._field) in g.places)
        fields = groups[self._place].places
        counts = accumulate((field.signals for _, field in fields), initial=0)
        first_rows = dict(zip((offset for offset, _ in fields), counts, strict=False))
        self._rows = tuple(first_rows[place.offset] + place.row for place in places)
        self._all_rows = tuple(range(len(groups[self._place].signals)))
        self._type, self._record_size = stored_type(self._field.type), self._region.record_size

    @classmethod
    def of(cls, files: ArchiveFiles, places: Sequence[Place]) -> FrameWindows | None:
        """Return a reader, or None unless the signals are in one group of the archive's layout."""
        name, region, _, field, _ = places[0]
        members = files.contents.layout.members
        is_stored = any(member.name == name and region in member.regions for member in members)
        alike = (p.region is region and p.file == name and p.field[:2] == field[:2] for p in places)
        return cls(files, places) if is_stored and all(alike) else None

    def read(self, start: int, stop: int) -> NDArray[Any] | None:
        """Return stored values as signals x samples, or None outside predicted records."""
        first, end = start // self._field.length, -(-stop // self._field.length)
        offset = self._region.offset + first * self._record_size
        size = (end - first) * self._record_size
        if not size or offset + size > self._files.size(self._name):
            return None
        frames = self._files.frames_over(self._name, offset, size)
        window = np.empty((len(self._rows), stop - start), self._type)
        threads = min(len(frames), usable_cores()) if window.size >= _THREADED_FROM_SAMPLES else 1
        number = next(self._files.window_numbers[self._name, self._place])
        filled = ordered_map(
            lambda frame: self._fill(frame, window, start, number), frames, threads
        )
        return window if all(filled) else None

    def _fill(self, frame: int, window: NDArray[Any], start: int, number: int) -> bool:
        """Write the frame's share of a window that begins with the sample `start`."""
        with self._files.naming_frame(frame):
            if not (group := self._open(frame)):
                return False
            offset = self._files.contents.entries[frame].offset - self._region.offset
            start -= offset // self._record_size * self._field.length
            low, high = max(start, 0), min(start + window.shape[1], group.model.length)
            segments = group.segments_over(low, high)
            rows, kept = group.rows_again(self._rows, segments, number), self._kept(frame, segments)
            if rows and not all(kept):
                rows = self._rows if rows == self._rows else self._all_rows
                self._keep(frame, group, segments, rows, kept, window.shape[1])
            if not all(kept):
                self._decode(group, self._rows, low, high, window, low - start)
                return True
        for segment, (rows, values) in zip(segments, filter(None, kept), strict=True):
            edge = group.edges[segment]
            first, end = max(low, edge), min(high, group.edges[segment + 1])
            part = values[
                slice(None) if rows == self._rows else self._rows, first - edge : end - edge
            ]
            window[:, first - start : end - start] = part
        return True

    def _open(self, frame: int) -> _OpenGroup | None:
        key = self._files.name_in_cache, frame, self._place
        if (group := DECODED.get(key)) is None:
            if (shape := self._files.shape(frame)).fields != self._region.fields:
                return None
            coded, position = self._files.read_frame(frame)
            if coded.method == PLAIN:
                return None
            group = _OpenGroup(Payload.of(coded), position, shape, self._place)
            DECODED.put(key, group, group.memory)
        return group

    def _key(self, frame: int, segment: int) -> tuple[object, ...]:
        return self._files.name_in_cache, frame, self._place, segment

    def _kept(self, frame: int, segments: range) -> list[tuple[Rows, NDArray[Any]] | None]:
        found = (DECODED.get(self._key(frame, segment)) for segment in segments)
        return [
            each if each and each[0] in (self._rows, self._all_rows) else None for each in found
        ]

    def _keep(
        self,
        frame: int,
        group: _OpenGroup,
        segments: range,
        rows: Rows,
        kept: list[tuple[Rows, NDArray[Any]] | None],
        length: int,
    ) -> None:
        """Decode the segments that `kept` lacks, if the cache can hold the whole window's."""
        longest = max(length, group.edges[segments.stop] - group.edges[segments.start])
        if 2 * len(rows) * longest * self._type.itemsize > DECODED.capacity:
            return
        for place, segment in enumerate(segments):
            if not kept[place]:
                start, stop = group.edges[segment : segment + 2]
                values = np.empty((len(rows), stop - start), self._type)
                self._decode(group, rows, start, stop, values, 0)
                kept[place] = rows, values
                DECODED.put(
                    self._key(frame, segment), kept[place], values.nbytes + _BYTES_PER_OBJECT
                )

    def _decode(
        self, group: _OpenGroup, rows: Rows, start: int, stop: int, target: NDArray[Any], place: int
    ) -> None:
        coded = group.read_segments(self._files, group.segments_over(start, stop))
        description = describe_array(self._field.type, rows, target.shape[1])
        group.model.decode(coded, start, stop, target, description, place)
