"""Works out which samples, times and other bytes a salvaged recording has lost."""

from __future__ import annotations

import math
from bisect import bisect_right
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import accumulate, pairwise
from typing import NamedTuple

from eegzip.formats.description import Description, Part, Segment
from eegzip.layout.blocks import Shape, block_shape
from eegzip.layout.groups import find_groups
from eegzip.layout.model import Layout, Region
from eegzip.payload.decoding import Hole

Span = tuple[int, int]  # a start and an end


class LostTime(NamedTuple):
    """A span from `start` to `end` in which this many `signals` have lost samples."""

    start: float
    end: float
    signals: int
    is_in_seconds: bool  # and not in samples, as where no sampling rate is known


class LostBytes(NamedTuple):
    """Bytes of a file that are not samples."""

    file: str
    size: int
    start: int | None  # None where they do not lie together


class Losses(NamedTuple):
    times: list[LostTime]
    other: list[LostBytes]
    signals: int  # of the recording
    lost_share: float  # of its samples; of its bytes if it has no `signals`


class Ledger:
    """Collects what is lost, by the numbers that members and signals have in the layout."""

    def __init__(self, layout: Layout) -> None:
        self._layout = layout
        self._samples: dict[int, list[Span]] = defaultdict(list)
        self._bytes: dict[int, list[Span]] = defaultdict(list)

    def add_holes(self, member: int, offset: int, size: int, holes: Iterable[Hole]) -> None:
        """Record the `holes` of a block that has lost some of its segments."""
        shape = block_shape(self._layout, member, offset, size)
        for hole in holes:
            self._bytes[member].append((offset + hole.start, offset + hole.end))
            self._add_samples(member, offset, shape, hole.signals, hole.samples)

    def add_missing(self, number: int, start: int, end: int) -> None:
        """Record the bytes of a member whose frames are lost."""
        self._bytes[number].append((start, end))
        for region in self._layout.members[number].regions:
            for offset, size in _pieces(region, start, end):
                shape = block_shape(self._layout, number, offset, size)
                for group in find_groups(shape):
                    self._add_samples(number, offset, shape, group.signals, range(group.length))

    def sum_up(
        self, found: Description, sizes: Sequence[int], onset: Callable[[int], float] | None
    ) -> Losses:
        """Return all losses. `sizes` are the members', and `onset` gives a record's start time."""
        regions = [*_numbered_regions(self._layout, sizes)]
        every = [number for _, _, numbers in regions for number in numbers]
        places = found.places_by_number or dict(zip(every, every, strict=True))
        lost = {number: merged(self._samples[number]) for number in places}
        own = [region for region in regions if not places.keys().isdisjoint(region[2])]
        other = [
            each
            for number, missing in sorted(self._bytes.items())
            for each in self._other_bytes(number, missing, [r for n, r, _ in own if n == number])
        ]
        total = sum(_count(region, numbers, places) for _, region, numbers in own)
        share = sum(end - start for spans in lost.values() for start, end in spans) / (total or 1)
        if not total:
            share = sum(each.size for each in other) / max(sum(sizes), 1)
        times = _in_time(found, places, lost, onset or _onsets(found))
        return Losses(times, other, len({*places.values()}) if total else 0, min(share, 1))

    def _add_samples(
        self, member: int, offset: int, shape: Shape, signals: Iterable[int], samples: range
    ) -> None:
        """Record lost `samples`, which are counted from the start of the block."""
        region = next(
            r for r in reversed(self._layout.members[member].regions) if r.offset <= offset
        )
        record = block_shape(self._layout, member, region.offset, region.record_size)
        lengths = {
            signal: group.length for group in find_groups(record) for signal in group.signals
        }
        for signal in signals:
            first = shape.first_record * lengths[signal]
            first += shape.skipped if signal == shape.first_signal else 0
            self._samples[signal].append((first + samples.start, first + samples.stop))

    def _other_bytes(
        self, number: int, missing: Iterable[Span], regions: Sequence[Region]
    ) -> list[LostBytes]:
        member = self._layout.members[number]
        edges = [0, *(edge for r in regions for edge in (r.offset, r.offset + (r.size or 0)))]
        between = [*zip(edges[::2], [*edges[1::2], math.inf], strict=True)]
        spans = [
            (max(start, low), int(min(end, high)))
            for start, end in merged(missing)
            for low, high in between
            if max(start, low) < min(end, high)
        ]
        if member.tilings or member.transcript:
            return [LostBytes(member.name, sum(b - a for a, b in spans), None)] if spans else []
        return [LostBytes(member.name, end - start, start) for start, end in spans]


def merged(spans: Iterable[Span]) -> list[Span]:
    joined: list[Span] = []
    for start, end in sorted(spans):
        if joined and start <= joined[-1][1]:
            start, end = joined[-1][0], max(joined.pop()[1], end)
        joined.append((start, end))
    return joined


def _pieces(region: Region, start: int, end: int) -> Iterator[Span]:
    """Cut what lies in the region into whole records and parts of one, as offsets and sizes."""
    start = max(start, region.offset)
    end = end if region.size is None else min(end, region.offset + region.size)
    first = min(start + (region.offset - start) % region.record_size, end)
    last = max(end - (end - region.offset) % region.record_size, first)
    return ((a, b - a) for a, b in pairwise((start, first, last, end)) if start <= a < b <= end)


def _numbered_regions(layout: Layout, sizes: Sequence[int]) -> Iterator[tuple[int, Region, range]]:
    """Yield each region with its size known, its member's number, and those of its signals."""
    first = 0
    for number, (member, size) in enumerate(zip(layout.members, sizes, strict=True)):
        for region in member.regions:
            sized = Region(region.offset, region.size or size - region.offset, region.fields)
            yield number, sized, range(first, first + region.signals)
            first += region.signals


def _count(region: Region, numbers: range, wanted: dict[int, int]) -> int:
    """Count the samples that the `wanted` signals have in a region."""
    groups = find_groups(Shape(1, region.fields, numbers.start))
    in_record = sum(group.length for group in groups for n in group.signals if n in wanted)
    return (region.size or 0) * in_record // region.record_size


def _in_time(
    found: Description,
    places: dict[int, int],
    lost: dict[int, list[Span]],
    onset: Callable[[int], float],
) -> list[LostTime]:
    """Merge the samples that the signals have lost into time spans."""
    parts = found.parts or [Part(0, 0)]
    befores = accumulate((part.samples for part in parts), initial=0)
    firsts = {
        number + part.shift: before
        for part, before in zip(parts, befores, strict=False)
        for number in found.layout_numbers
        if number is not None
    }
    rates = [signal.rate for signal in found.signals] if found.places_by_number else []
    spans: dict[tuple[bool, float, float], set[int]] = defaultdict(set)
    for number, place in places.items():
        rate = rates[place] if rates else 0
        columns, skipped, _ = found.weaves[place] if found.weaves else (1, 0, 0)
        for span in lost[number]:
            start, end = (max(firsts.get(number, 0) + n * columns - skipped, 0) for n in span)
            spans[bool(rate), start / (rate or 1), end / (rate or 1)].add(place)
    stretches: list[LostTime] = []
    signals: set[int] = set()
    for (has_rate, low, high), own in sorted(spans.items()):
        if stretches and stretches[-1].is_in_seconds == has_rate and low <= stretches[-1].end:
            low, high, own = stretches[-1].start, max(stretches.pop().end, high), own | signals
        stretches.append(LostTime(low, high, len(signals := own), has_rate))
    return [_with_pauses(each, found.record_seconds, onset) for each in stretches]


def _with_pauses(lost: LostTime, record_seconds: float, onset: Callable[[int], float]) -> LostTime:
    if not (lost.is_in_seconds and record_seconds):
        return lost
    first = math.floor(round(lost.start / record_seconds, 6))
    last = math.ceil(round(lost.end / record_seconds, 6)) - 1
    return lost._replace(
        start=lost.start + onset(first) - first * record_seconds,
        end=lost.end + onset(last) - last * record_seconds,
    )


def _onsets(found: Description) -> Callable[[int], float]:
    segments = found.segments or [Segment(0.0, 0, found.records)]

    def onset(record: int) -> float:
        segment = segments[bisect_right(segments, record, key=lambda s: s.first_record) - 1]
        return segment.onset + (record - segment.first_record) * found.record_seconds

    return onset
