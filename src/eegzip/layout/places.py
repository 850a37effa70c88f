"""Reads some samples of some signals out of a recording's files."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from eegzip.layout.blocks import BLOCK_BYTES
from eegzip.layout.groups import Group
from eegzip.layout.model import BYTES, INT12, Field, Layout, Region
from eegzip.layout.samples import read_group, stored_values, working_type

Read = Callable[[str, int, int], bytes]  # a file's name, offset, size


class Place(NamedTuple):
    """Where one signal lies."""

    file: str
    region: Region
    offset: int  # of its field in the record
    field: Field
    row: int  # among the field's signals


def find_places(layout: Layout) -> list[Place]:
    """Return the place of each signal, by its number in the layout."""
    places = []
    for member in layout.members:
        for region in member.regions:
            offset = 0
            for field in region.fields:
                rows = range(0 if field.type == BYTES else field.signals)
                places += [Place(member.name, region, offset, field, row) for row in rows]
                offset += field.size
    return places


def read_window(read: Read, places: Sequence[Place], start: int, stop: int) -> list[NDArray[Any]]:
    """The stored values `start:stop` of each signal. Each range of bytes is read once.

    The caller knows how many samples there are: past the end of a file they read as zero bytes.
    """
    rows = [np.empty(stop - start, working_type(place.field.type)) for place in places]
    together: dict[tuple[str, int, int], list[int]] = {}
    for number, place in enumerate(places):
        key = place.file, place.region.offset, place.field.length
        together.setdefault(key, []).append(number)
    for numbers in together.values():
        _fill(read, [(places[number], rows[number]) for number in numbers], start, stop)
    return [stored_values(row, p.field.type) for row, p in zip(rows, places, strict=True)]


def _fill(read: Read, rows: list[tuple[Place, NDArray[Any]]], start: int, stop: int) -> None:
    """Fill the rows of signals that share a region and a rate."""
    file, region, _, field, _ = rows[0][0]
    if region.record_size > BLOCK_BYTES and all(p.field.type != INT12 for p, _ in rows):
        for place, row in rows:
            _fill_from_long_records(read, place, row, start)
        return
    step, end = max(1, BLOCK_BYTES // region.record_size), -(-stop // field.length)
    for first in range(start // field.length, end if start < stop else 0, step):
        count, begin = min(step, end - first), first * field.length
        offset = region.offset + first * region.record_size
        records = _records(read, file, offset, count, region.record_size)
        low, high = max(start, begin), min(stop, begin + count * field.length)
        for place, row in rows:
            row[low - start : high - start] = _signal(records, place)[low - begin : high - begin]


def _fill_from_long_records(read: Read, place: Place, row: NDArray[Any], start: int) -> None:
    """Read only the signal's own bytes."""
    kind, length, _ = place.field
    done = 0
    while done < len(row):
        record, inside = divmod(start + done, length)
        part = Field(kind, min(len(row) - done, length - inside, BLOCK_BYTES // kind.width))
        offset = place.region.offset + record * place.region.record_size + place.offset
        offset += (place.row * length + inside) * kind.width
        records = _records(read, place.file, offset, 1, part.size)
        row[done : done + part.length] = _read_field(records, 0, part)[0]
        done += part.length


def _records(read: Read, file: str, offset: int, count: int, size: int) -> NDArray[np.uint8]:
    data = read(file, offset, count * size).ljust(count * size, b"\0")
    return np.frombuffer(data, np.uint8).reshape(count, size)


def _signal(records: NDArray[np.uint8], place: Place) -> NDArray[Any]:
    if place.field.type == INT12:
        return _read_field(records, place.offset, place.field)[place.row]
    own = place.field._replace(signals=1)
    return _read_field(records, place.offset + place.row * own.size, own)[0]


def _read_field(records: NDArray[np.uint8], offset: int, field: Field) -> NDArray[Any]:
    length = field.length * len(records)
    group = Group(field.type, length, list(range(field.signals)), [(offset, field)])
    return read_group(records, group)
