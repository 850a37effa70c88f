"""A block's bytes to arrays of samples, and back."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from eegzip.array_types import UInt8s
from eegzip.layout.blocks import Shape
from eegzip.layout.groups import Group, describe_records
from eegzip.layout.model import INT12, INT24, SampleType
from eegzip.native import Kernel, address_of

_move_samples = Kernel("ez_move_samples", "path int u8* any u8* int")


def as_records(data: bytes | UInt8s, shape: Shape) -> UInt8s:
    """View a block as records x bytes."""
    return np.frombuffer(data, np.uint8).reshape(shape.records, -1)


def read_group(records: UInt8s, group: Group) -> NDArray[Any]:
    """The group's samples as signals x time: floats as they are, integers in int32.

    Unsigned integers are lowered by half their range, so that every method sees signed ones.
    """
    samples = np.empty((len(group.signals), group.length), working_type(group.type))
    _move(True, records, group, samples)
    return samples


def write_group(records: UInt8s, group: Group, samples: NDArray[Any]) -> None:
    """The inverse of `read_group`."""
    _move(False, records, group, np.ascontiguousarray(samples))


def working_type(kind: SampleType) -> np.dtype[Any]:
    return np.dtype(f"f{kind.width}" if kind.kind == "f" else np.int32)


def stored_type(kind: SampleType) -> np.dtype[Any]:
    """Return the narrowest NumPy type that holds the stored values."""
    return np.dtype(f"{'i' if kind == INT12 else kind.kind}{4 if kind == INT24 else kind.width}")


def stored_values(samples: NDArray[Any], kind: SampleType) -> NDArray[Any]:
    """Convert what `read_group` returned to the values as the file stores them."""
    if kind.kind == "u":
        samples = samples - np.int32(-(1 << (kind.bits - 1)))
    return samples.astype(stored_type(kind), copy=False)


def _move(to_rows: bool, records: UInt8s, group: Group, samples: NDArray[Any]) -> None:
    description = describe_records(group, records.shape[1])
    _move_samples(to_rows, records, address_of(description), samples.view(np.uint8), group.length)
