"""Copies boxes of samples between arrays of bytes. Restoring should not wait for NumPy."""

from __future__ import annotations

import math
from array import array
from collections.abc import Sequence
from functools import lru_cache
from itertools import chain
from typing import NamedTuple

from eegzip.native import Kernel, address_of

Buffer = bytes | bytearray | memoryview

_copy_box = Kernel("ez_copy_box", "any any any int int")


class Box(NamedTuple):
    """Where a box lies in an array, in bytes. A `memoryview` must be writable."""

    data: Buffer
    start: int
    steps: Sequence[int]  # along each axis


@lru_cache(256)
def steps_of(shape: tuple[int, ...], width: int) -> tuple[int, ...]:
    """Return the steps of an array whose last axis is fastest."""
    return tuple(width * math.prod(shape[axis + 1 :]) for axis in range(len(shape)))


def copy_box(target: Box, source: Box, shape: Sequence[int], width: int) -> None:
    for data, start, steps in (target, source):
        last = sum((length - 1) * step for length, step in zip(shape, steps, strict=True))
        if min(shape) < 1 or not 0 <= start <= len(data) - last - width:
            raise ValueError("a box lies outside its array")
    axes = array("q", chain(*zip(shape, target.steps, source.steps, strict=True)))
    places = address_of(target.data) + target.start, address_of(source.data) + source.start
    _copy_box(*places, address_of(axes), len(shape), width)


def transposed(data: Buffer, shape: tuple[int, ...], width: int) -> bytearray:
    """Return an array of that `shape` with its axes in the opposite order."""
    result = bytearray(len(data))
    target = Box(result, 0, steps_of(shape[::-1], width))
    copy_box(target, Box(data, 0, steps_of(shape, width)[::-1]), shape[::-1], width)
    return result
