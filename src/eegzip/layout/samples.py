"""A block's bytes to arrays of samples, and back."""

from __future__ import annotations

from dataclasses import dataclass, field
from itertools import chain
from typing import Any

import numpy as np
from numpy.typing import NDArray

from eegzip.array_types import UInt8s
from eegzip.layout.blocks import Shape
from eegzip.layout.model import BYTES, FLOAT32, INT12, INT24, INT32, Field, SampleType
from eegzip.native import Kernel

_move_samples = Kernel("ez_move_samples", "path int u8* int int i64* int int int int rows")
_interleave = Kernel("ez_interleave", "path rows int int rows")
_move_pairs = Kernel("ez_move_pairs", "int u8* int int int int rows")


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
    samples = np.empty((len(group.signals), group.length), working_type(group.type))
    _move(True, records, group, samples)
    return samples


def write_group(records: UInt8s, group: Group, samples: NDArray[Any]) -> None:
    """The inverse of `read_group`."""
    _move(False, records, group, samples)


def working_type(kind: SampleType) -> np.dtype[Any]:
    return np.dtype(f"f{kind.width}" if kind.kind == "f" else np.int32)


def stored_type(kind: SampleType) -> np.dtype[Any]:
    """The narrowest that holds the numbers in the file."""
    return np.dtype(f"{'i' if kind == INT12 else kind.kind}{4 if kind == INT24 else kind.width}")


def stored_values(samples: NDArray[Any], kind: SampleType) -> NDArray[Any]:
    """What `read_group` gave, as the numbers in the file."""
    if kind.kind == "u":
        samples = samples - np.int32(-(1 << (kind.bits - 1)))
    return samples.astype(stored_type(kind), copy=False)


def _move(to_rows: bool, records: UInt8s, group: Group, samples: NDArray[Any]) -> None:
    kind, run = group.type, group.length // len(records)
    if kind == INT12:
        for offset, part, rows in _parts(samples, group):
            field = records.ravel()[offset:]
            _move_pairs(to_rows, field, *records.shape, part.signals, run, rows)
    elif _is_matrix_of_words(records, group):
        sides = records.view(np.int32), samples.view(np.int32)
        source, target = sides if to_rows else sides[::-1]
        _interleave(source, *source.shape, target)
    elif kind.order == "<" and kind.width <= 4:
        spans = [range(at, at + part.size, run * kind.width) for at, part in group.places]
        offsets = np.fromiter(chain(*spans), np.int64, len(samples))
        sizes = len(samples), run, kind.width
        _move_samples(
            to_rows,
            records,
            *records.shape,
            offsets,
            *sizes,
            kind.kind == "u",
            samples.view(np.int32),
        )
    else:
        _move_by_numpy(to_rows, records, group, samples)


def _is_matrix_of_words(records: UInt8s, group: Group) -> bool:
    """As multiplexed float32 is."""
    is_whole = records.shape[1] == 4 * len(group.signals) and group.length == len(records)
    return is_whole and group.type in (INT32, FLOAT32) and records.ctypes.data % 4 == 0


def _move_by_numpy(to_rows: bool, records: UInt8s, group: Group, samples: NDArray[Any]) -> None:
    """Doubles, and big-endian samples."""
    lowered = np.int32(-(1 << (group.type.bits - 1))) if group.type.kind == "u" else None
    for offset, part, rows in _parts(samples, group):
        stored = _view(records, offset, part)
        working = rows.reshape(stored.shape)
        if to_rows:
            working[...] = stored
            if lowered:
                working += lowered
        else:
            stored[...] = working - lowered if lowered else working


def _parts(samples: NDArray[Any], group: Group) -> list[tuple[int, Field, NDArray[Any]]]:
    """Each field with its rows of `samples`."""
    parts, row = [], 0
    for offset, part in group.places:
        parts.append((offset, part, samples[row : row + part.signals]))
        row += part.signals
    return parts


def _view(records: UInt8s, offset: int, part: Field) -> NDArray[Any]:
    width = part.type.width
    return np.ndarray(
        (part.signals, len(records), part.length),
        part.type.dtype,
        records.data,
        offset,
        (part.length * width, records.shape[1], width),
    )
