"""A block's bytes to arrays of samples, and back."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from eegzip.arrays import UInt8s
from eegzip.layout.blocks import Shape
from eegzip.layout.model import BYTES, Field, SampleType


@dataclass
class Group:
    """The signals of a block that share a type and a length; methods code them together."""

    type: SampleType
    length: int  # samples per signal
    signals: list[int] = field(default_factory=list)  # their numbers in the recording
    places: list[tuple[int, Field]] = field(default_factory=list)  # offsets in the record


def find_groups(shape: Shape) -> list[Group]:
    """The block's groups, in the order of their first signals."""
    groups: dict[tuple[SampleType, int], Group] = {}
    offset, signal = 0, shape.first_signal
    for part in shape.fields:
        if part.type != BYTES:
            length = part.length * shape.records
            group = groups.setdefault((part.type, length), Group(part.type, length))
            group.signals += range(signal, signal + part.signals)
            group.places.append((offset, part))
            signal += part.signals
        offset += part.size
    return list(groups.values())


def as_records(data: bytes | UInt8s, shape: Shape) -> UInt8s:
    """View a block as records x bytes."""
    return np.frombuffer(data, np.uint8).reshape(shape.records, -1)


def plain_columns(shape: Shape) -> list[slice]:
    """The parts of a record that hold no samples."""
    columns, offset = [], 0
    for part in shape.fields:
        if part.type == BYTES:
            columns.append(slice(offset, offset + part.size))
        offset += part.size
    return columns


def read_group(records: UInt8s, group: Group) -> NDArray[Any]:
    """The group's samples as signals x time, in int32."""
    samples = np.empty((len(group.signals), group.length), np.int32)
    for offset, part, target in _parts(samples, group, len(records)):
        if part.type.bits == 24:
            target[...] = _view(records, offset + 1, part, "<i2")
            target <<= 8
            target |= _view(records, offset, part, "u1")
        else:
            target[...] = _view(records, offset, part, _dtype(part.type))
    return samples


def write_group(records: UInt8s, group: Group, samples: NDArray[Any]) -> None:
    """The inverse of `read_group`."""
    for offset, part, source in _parts(samples, group, len(records)):
        if part.type.bits == 24:
            _view(records, offset, part, "u1")[...] = source
            _view(records, offset + 1, part, "<i2")[...] = source >> 8
        else:
            _view(records, offset, part, _dtype(part.type))[...] = source


def _parts(
    samples: NDArray[Any], group: Group, records: int
) -> list[tuple[int, Field, NDArray[Any]]]:
    """Each field with its rows of `samples`, viewed as signals x records x samples."""
    parts, row = [], 0
    for offset, part in group.places:
        rows = samples[row : row + part.signals]
        parts.append((offset, part, rows.reshape(part.signals, records, part.length)))
        row += part.signals
    return parts


def _view(records: UInt8s, offset: int, part: Field, dtype: str) -> NDArray[Any]:
    width = part.type.width
    return np.ndarray(
        (part.signals, len(records), part.length),
        dtype,
        records.data,
        offset,
        (part.length * width, records.shape[1], width),
    )


def _dtype(sample_type: SampleType) -> str:
    return f"{sample_type.order}{sample_type.kind}{sample_type.width}"
