"""The groups of a block, and descriptions of where their samples lie for samples.h."""

from __future__ import annotations

from array import array
from collections.abc import Sequence
from typing import NamedTuple

from eegzip.layout.blocks import Shape
from eegzip.layout.model import BYTES, INT12, Field, SampleType

_IS_UNSIGNED, _IS_BIG_ENDIAN, _IS_PACKED = 1, 2, 4


class Group(NamedTuple):
    """The signals of a block that share a type and a length; methods code them together."""

    type: SampleType
    length: int  # samples per signal
    signals: list[int]  # their numbers in the recording
    places: list[tuple[int, Field]]  # offsets in the record

    @property
    def integer_bits(self) -> int:
        """The width of the integers that methods encode, which is 32 for floats."""
        return min(self.type.bits, 32)


def find_groups(shape: Shape) -> list[Group]:
    """Return the block's groups, in the order of their first signals."""
    groups: dict[tuple[SampleType, int], Group] = {}
    offset, signal = 0, shape.first_signal
    for part in shape.fields:
        if part.type != BYTES:
            length = part.length * shape.records
            group = groups.setdefault((part.type, length), Group(part.type, length, [], []))
            group.signals.extend(range(signal, signal + part.signals))
            group.places.append((offset, part))
            signal += part.signals
        offset += part.size
    return list(groups.values())


def plain_columns(shape: Shape) -> list[slice]:
    """Return the parts of a record that hold no samples."""
    columns, offset = [], 0
    for part in shape.fields:
        if part.type == BYTES:
            columns.append(slice(offset, offset + part.size))
        offset += part.size
    return columns


def describe_records(group: Group, record_size: int) -> array[int]:
    """Describe where all of the group's signals lie in the records of a file."""
    kind, run = group.type, group.places[0][1].length
    numbers, row = [record_size, run, kind.width, _flags(kind), len(group.signals)], 0
    for offset, part in group.places:
        for turn in range(part.signals):
            inside = 0 if kind == INT12 else turn * run * kind.width
            numbers += row + turn, offset + inside, turn, part.signals
        row += part.signals
    return array("q", numbers)


def describe_array(kind: SampleType, rows: Sequence[int], length: int) -> array[int]:
    """Describe where those `rows` lie in an array of rows x `length`, of the `stored_type`."""
    width = 4 if kind.width == 3 else kind.width
    numbers = [0] * 4 * len(rows)
    numbers[::4], numbers[1::4] = rows, range(0, len(rows) * length * width, length * width)
    return array("q", [0, length, width, _flags(kind) & _IS_UNSIGNED, len(rows), *numbers])


def _flags(kind: SampleType) -> int:
    flags = _IS_UNSIGNED * (kind.kind == "u") + _IS_BIG_ENDIAN * (kind.order == ">")
    return flags + _IS_PACKED * (kind == INT12)
