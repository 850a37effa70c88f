"""Floats that an exporter made of integers: the formula, and corrections where it is not exact."""

from __future__ import annotations

import struct
from decimal import Decimal
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from eegzip.array_types import Bools, Float64s, Floats, Int32s, Int64s
from eegzip.coding import numbers
from eegzip.coding.wire import counted, signed_varint, varint
from eegzip.native import Kernel
from eegzip.payload import strays

ROUNDS_FIRST, DIVIDES, ROUNDS_SECOND = 1, 2, 4
_DOUBLE = struct.Struct("<d")
# How the corrections are listed.
_NONE, _EACH, _BY_INDEX = 0, 1, 3
_BY_INDEX_FROM_SHARE = 1 / 200  # of samples that need a correction
_INDICES_PER_SAMPLE = 4  # at most, as in floats.c

_split = Kernel("ez_grid_split", "path f64* u8* int int i32* i32* u8*")
_misses = Kernel("ez_grid_misses", "path f64* int u8* int int i64*")


class Formula(NamedTuple):
    """`(index * gain + offset) * scale + shift`, in double precision.

    The `flags` divide by the scale instead, and round to single precision before or after that.
    """

    gain: float
    offset: float = 0.0
    scale: float = 1.0
    shift: float = 0.0
    flags: float = 0

    @property
    def step(self) -> float:
        return self.gain / self.scale if int(self.flags) & DIVIDES else self.gain * self.scale


def count_misses(formulas: Float64s, values: Floats) -> Int64s:
    """Return, for each row of `formulas`, how many of the `values` it does not reproduce."""
    misses = np.zeros(len(formulas), np.int64)
    _misses(formulas, len(formulas), values.view(np.uint8), len(values), values.itemsize, misses)
    return misses


def split(signal: Floats, formula: Formula, indices: Int32s) -> bytes:
    """Write the signal's integers to `indices`, and return what else a decoder needs."""
    packed, row = _packed(formula)
    corrections, is_stray = np.zeros(len(signal), np.int32), np.zeros(len(signal), np.uint8)
    floats = signal.view(np.uint8)
    misses = _split(row, floats, len(signal), signal.itemsize, indices, corrections, is_stray)
    if not misses:
        return packed + strays.NONE + varint(_NONE)
    lead = packed + strays.pack(signal, np.flatnonzero(is_stray))
    if misses > _BY_INDEX_FROM_SHARE * len(signal):
        listed = _by_index(indices, corrections, is_stray == 0, 0.9 * misses)
        if listed:
            return lead + varint(_BY_INDEX) + listed
    return lead + varint(_EACH) + _pack_sparse(corrections)


def _by_index(indices: Int32s, corrections: Int32s, is_regular: Bools, most: float) -> bytes | None:
    """Encode one correction for each index, and the exceptions, if there are fewer than `most`."""
    corrected = indices[corrections != 0]
    first, last = (int(corrected.min()), int(corrected.max())) if len(corrected) else (0, 0)
    if last - first >= _INDICES_PER_SAMPLE * len(indices):
        return None
    inside = np.flatnonzero(is_regular & (indices >= first) & (indices <= last))
    table, places = np.zeros(last - first + 1, np.int32), indices[inside] - first
    table[places] = corrections[inside]
    left = corrections.copy()
    left[inside] = differences = corrections[inside].astype(np.int64) - table[places]
    if np.count_nonzero(table) + np.count_nonzero(left) >= most:
        return None
    if (left[inside] != differences).any():  # in a double, a wrapped one would be wrong
        return None
    return signed_varint(first) + varint(len(table)) + _pack_sparse(table) + _pack_sparse(left)


def _pack_sparse(values: Int32s) -> bytes:
    places = np.flatnonzero(values)
    return strays.pack_places(places) + numbers.encode(values[places])


@lru_cache(1024)
def _packed(formula: Formula) -> tuple[bytes, Float64s]:
    """Return the formula's bytes and the numbers that they decode to. Defaults are left out."""
    given = [number != default for number, default in zip(formula[:4], (0, 0, 1, 0), strict=True)]
    switches = int(formula.flags) + sum(8 << place for place in range(4) if given[place])
    code = varint(switches) + b"".join(_pack_number(formula[p]) for p in range(4) if given[p])
    # A number that is left out reads as +0.0, even if it was -0.0.
    return counted(code), np.array(formula, np.float64) + 0.0


def _pack_number(number: float) -> bytes:
    """Serialize a number, compactly if it is a short decimal, as exporters' numbers often are."""
    decimal = Decimal(repr(number)).normalize()
    exponent = int(decimal.as_tuple().exponent)
    short = signed_varint(int(decimal.scaleb(-exponent))) + signed_varint(exponent)
    return min(short, signed_varint(0) + _DOUBLE.pack(number), key=len)
