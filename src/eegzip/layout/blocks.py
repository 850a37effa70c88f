"""Cutting a file into blocks, and the shape of the records in a block."""

from __future__ import annotations

from bisect import bisect_right
from collections.abc import Iterator
from typing import NamedTuple

from eegzip.errors import DamagedArchiveError
from eegzip.layout.model import BYTES, INT12, Field, Layout, Member, Region, merge_fields

# With its samples widened and a working copy, a block this size keeps a thread near 50 MB.
BLOCK_BYTES = 6 << 20


_MOST_COUNTED_GROUPS = 4


class Shape(NamedTuple):
    """A block as `records` repeats of `fields`."""

    records: int
    fields: tuple[Field, ...]
    first_signal: int = 0  # the recording's number for the block's first signal
    first_record: int = 0  # counted in the region
    skipped: int = 0  # samples that the first signal has in this record before the block

    @property
    def record_size(self) -> int:
        return sum(field.size for field in self.fields)

    @property
    def size(self) -> int:
        return self.records * self.record_size

    @property
    def samples(self) -> int:
        return self.records * sum(f.length * f.signals for f in self.fields if f.type != BYTES)


def plan_blocks(
    member: Member, start: int, length: int, least_samples: int = 0
) -> Iterator[tuple[int, int]]:
    """Yield (offset, size) of each block from `start` on; without end if the size is unknown.

    A block has about `length` samples of its fastest signal, or a multiple of that if it would
    have far fewer than `least_samples` for each of its groups.
    """
    position = start
    for region in member.regions:
        end = _earlier(None if region.size is None else region.offset + region.size, member.size)
        if end is not None and end <= max(position, region.offset):
            continue
        yield from _cut(position, region.offset, 1, BLOCK_BYTES)
        records = _records_per_block(region, length, least_samples)
        yield from _cut_region(region, max(position, region.offset), end, records)
        if end is None:
            return
        position = end
    yield from _cut(position, member.size, 1, BLOCK_BYTES)


def _earlier(first: int | None, second: int | None) -> int | None:
    return min((value for value in (first, second) if value is not None), default=None)


def _records_per_block(region: Region, length: int, least_samples: int) -> int:
    most = max(BLOCK_BYTES // region.record_size, 1)
    samples = Shape(1, region.fields).samples
    if not samples:
        return most
    fastest = max(field.length for field in region.fields if field.type != BYTES)
    records = max(round(length / fastest), 1)
    groups = len({field[:2] for field in region.fields if field.type != BYTES})
    wanted = least_samples * min(groups, _MOST_COUNTED_GROUPS)
    multiple = max(round(wanted / (records * samples)), 1)
    return min(records * multiple, most)


def _cut_region(
    region: Region, position: int, end: int | None, records: int
) -> Iterator[tuple[int, int]]:
    record = region.record_size
    if record <= BLOCK_BYTES:
        whole_end = None if end is None else end - (end - region.offset) % record
        yield from _cut(position, whole_end, record, records)
        if whole_end is not None and end is not None and whole_end < end:
            yield whole_end, end - whole_end
        return
    while end is None or position < end:
        inside = (position - region.offset) % record
        size = _piece_end(region, inside) - inside
        size = size if end is None else min(size, end - position)
        yield position, size
        position += size


def _cut(start: int, end: int | None, unit: int, units: int) -> Iterator[tuple[int, int]]:
    """Cut into blocks of `units` units. A short rest joins the last block and saves a frame."""
    while end is None or start < end:
        size = unit * units
        if end is not None and end - start <= size + size // 3:
            size = end - start
        yield start, size
        start += size


def _piece_end(region: Region, start: int) -> int:
    """Return the end, between two samples, of a block that starts inside an oversized record."""
    limit, position = start + BLOCK_BYTES, 0
    for field in region.fields:
        if position + field.size > limit:
            return limit - (limit - position) % field.type.width
        position += field.size
    return position


def block_shape(layout: Layout, member: int, offset: int, size: int) -> Shape:
    """Return the shape of a byte range: whole records, part of one record, or plain bytes."""
    regions = layout.members[member].regions
    index = bisect_right(regions, offset, key=lambda region: region.offset) - 1
    region = regions[index] if index >= 0 else None
    if region is None or (region.size is not None and offset >= region.offset + region.size):
        return Shape(1, (Field(BYTES, size),))
    earlier = [other for item in layout.members[:member] for other in item.regions]
    first_signal = sum(other.signals for other in [*earlier, *regions[:index]])
    record, inside = divmod(offset - region.offset, region.record_size)
    if not inside and not size % region.record_size:
        return Shape(size // region.record_size, region.fields, first_signal, record)
    if inside + size > region.record_size:
        raise DamagedArchiveError("a frame is neither whole records nor part of one")
    return _part_of_record(region, inside, inside + size, first_signal, record)


def _part_of_record(region: Region, start: int, end: int, signal: int, record: int) -> Shape:
    """Return the shape of part of a record. Bytes outside whole samples are plain bytes."""
    parts: list[Field] = []
    first: tuple[int, int] | None = None
    covered, position = start, 0
    for field in region.fields:
        if field.type in (BYTES, INT12):
            position += field.size
            signal += field.signals if field.type == INT12 else 0
            continue
        width = field.type.width
        for _ in range(field.signals):
            low = max(0, -((position - start) // width))
            high = min(field.length, (end - position) // width)
            if low < high:
                first = first or (signal, low)
                parts += [Field(BYTES, position + low * width - covered)]
                parts += [Field(field.type, high - low)]
                covered = position + high * width
            position += field.length * width
            signal += 1
    first_signal, skipped = first or (0, 0)
    fields = merge_fields([*parts, Field(BYTES, end - covered)])
    return Shape(1, fields, first_signal, record, skipped)
