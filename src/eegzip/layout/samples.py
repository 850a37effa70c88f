"""A block's bytes to arrays of samples, and back."""

from __future__ import annotations

import sys
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import as_strided
from numpy.typing import NDArray

from eegzip.array_types import Int32s, UInt8s
from eegzip.layout.blocks import Shape
from eegzip.layout.model import BYTES, INT12, INT16, INT24, Field, SampleType
from eegzip.native import Kernel, use_simd

_SHORTEST_RUN = 16
_move_samples = Kernel("ez_move_samples", "int int u8* int int int int i32* int")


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
    """The group's samples as signals x time: floats as they are, integers in int32.

    Unsigned integers are lowered by half their range, so that every method sees signed ones.
    """
    kind = group.type
    samples = np.empty((len(group.signals), group.length), working_type(kind))
    for offset, part, target in _parts(samples, group, len(records)):
        if kind == INT12:
            target[...] = _unpack_12(records[:, offset : offset + part.size], part)
        elif kind == INT24:
            target[...] = _view(records, offset + 1, part, "<i2")
            target <<= 8
            target |= _view(records, offset, part, "u1")
        elif _suits_kernel(part, target):
            _move(True, records, offset, part, target)
        else:
            target[...] = _view(records, offset, part, kind.dtype)
    if kind.kind == "u":
        samples += np.int32(-(1 << (kind.bits - 1)))
    return samples


def write_group(records: UInt8s, group: Group, samples: NDArray[Any]) -> None:
    """The inverse of `read_group`."""
    kind = group.type
    if kind.kind == "u":
        samples = samples - np.int32(-(1 << (kind.bits - 1)))
    for offset, part, source in _parts(samples, group, len(records)):
        if kind == INT12:
            records[:, offset : offset + part.size] = _pack_12(source)
        elif kind == INT24:
            _view(records, offset, part, "u1")[...] = source
            _view(records, offset + 1, part, "<i2")[...] = source >> 8
        elif _suits_kernel(part, source):
            _move(False, records, offset, part, source)
        else:
            _view(records, offset, part, kind.dtype)[...] = source


def working_type(kind: SampleType) -> np.dtype[Any]:
    return np.dtype(f"f{kind.width}" if kind.kind == "f" else np.int32)


def stored_values(samples: NDArray[Any], kind: SampleType) -> NDArray[Any]:
    """What `read_group` gave, as the numbers in the file, in the narrowest type for them."""
    if kind.kind == "u":
        return (samples - np.int32(-(1 << (kind.bits - 1)))).astype(f"u{kind.width}")
    if kind.kind == "f" or kind == INT24:
        return samples
    return samples.astype(f"i{kind.width}", copy=False)


def _suits_kernel(part: Field, rows: NDArray[Any]) -> bool:
    is_native = part.type == INT16 and sys.byteorder == "little"
    return is_native and part.length >= _SHORTEST_RUN and rows[0].flags.c_contiguous


def _move(to_rows: bool, records: UInt8s, offset: int, part: Field, rows: Int32s) -> None:
    """`rows` may be a view with margins between its rows."""
    stride = rows.strides[0] // rows.itemsize if len(rows) > 1 else 0
    span = as_strided(rows, [(len(rows) - 1) * stride + rows[0].size], [rows.itemsize])
    sizes = *records.shape, part.signals, part.length
    _move_samples(use_simd(), to_rows, records.ravel()[offset:], *sizes, span, stride)


def _unpack_12(data: UInt8s, part: Field) -> Int32s:
    """The middle byte of three holds the high bits: of the first sample in its low half."""
    first, high, second = data.reshape(-1, 3).T.astype(np.int32)
    values = (np.column_stack([first | (high << 8), second | ((high >> 4) << 8)]) << 20) >> 20
    return values.reshape(len(data), part.length, part.signals).transpose(2, 0, 1)


def _pack_12(samples: Int32s) -> UInt8s:
    first, second = samples.transpose(1, 2, 0).reshape(-1, 2).T
    triples = np.column_stack([first, ((first >> 8) & 0x0F) | ((second >> 4) & 0xF0), second])
    return triples.astype(np.uint8).reshape(samples.shape[1], -1)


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
