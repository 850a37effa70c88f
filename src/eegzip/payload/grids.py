"""Floats that an exporter made of integers: the formula, and corrections where it is not exact."""

from __future__ import annotations

import struct
from decimal import Decimal
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from eegzip.array_types import Float64s, Floats, Int32s, Int64s
from eegzip.coding import numbers
from eegzip.coding.wire import Cursor, counted, signed_varint, varint
from eegzip.native import Kernel
from eegzip.payload import strays

ROUNDS_FIRST, DIVIDES, ROUNDS_SECOND = 1, 2, 4
_DOUBLE = struct.Struct("<d")
# How the corrections are listed.
_NONE, _EACH, _BY_INDEX = range(3)
_MEMO_NUMBERS = 3 << 16  # as in grids.c
_MEMO_FROM_SHARE = 1 / 200  # of samples that need a correction

_split = Kernel("ez_grid_split", "path f64* u8* int int i32* i32* u8*")
_values = Kernel("ez_grid_values", "path f64* i32* int int u8*")
_misses = Kernel("ez_grid_misses", "path f64* int u8* int int i64*")
_memo = Kernel("ez_grid_memo", "int i32* i32* int i32* i32*")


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
    """For each row of `formulas`: how many of the `values` it does not give."""
    misses = np.zeros(len(formulas), np.int64)
    _misses(formulas, len(formulas), values.view(np.uint8), len(values), values.itemsize, misses)
    return misses


def split(signal: Floats, formula: Formula, indices: Int32s) -> bytes:
    """Fill `indices`. Returns what else `join` needs."""
    packed, row = _packed(formula)
    corrections, is_stray = np.zeros(len(signal), np.int32), np.zeros(len(signal), np.uint8)
    floats = signal.view(np.uint8)
    misses = _split(row, floats, len(signal), signal.itemsize, indices, corrections, is_stray)
    if not misses:
        return packed + strays.NONE + varint(_NONE)
    lead = packed + strays.pack(signal, np.flatnonzero(is_stray))
    if misses > _MEMO_FROM_SHARE * len(signal):
        lists, memo = np.empty((2, len(signal)), np.int32), np.zeros(_MEMO_NUMBERS, np.int32)
        new = _memo(False, indices, corrections, len(signal), lists, memo)
        first, later = lists[0, :new], lists[1, : len(signal) - new]
        if np.count_nonzero(first) + np.count_nonzero(later) < 0.9 * misses:
            return lead + varint(_BY_INDEX) + _pack_sparse(first) + _pack_sparse(later)
    return lead + varint(_EACH) + _pack_sparse(corrections)


def join(cursor: Cursor, indices: Int32s, signal: Floats) -> None:
    """Fill `signal`."""
    _values(
        _unpacked(cursor.counted()), indices, len(signal), signal.itemsize, signal.view(np.uint8)
    )
    positions, values = strays.unpack(cursor, signal)
    listing = cursor.within(_NONE, _BY_INDEX, "the listing of corrections")
    patterns = signal.view(f"i{signal.itemsize}")
    if listing == _EACH:
        places, sizes = _unpack_sparse(cursor, len(signal))
        patterns[places] += sizes
    elif listing == _BY_INDEX:
        lists, corrections = np.zeros((2, len(signal)), np.int32), np.empty(len(signal), np.int32)
        for listed in lists:
            places, sizes = _unpack_sparse(cursor, len(signal))
            listed[places] = sizes
        _memo(True, indices, corrections, len(signal), lists, np.zeros(_MEMO_NUMBERS, np.int32))
        patterns += corrections
    if len(positions):
        signal[positions] = values


def _pack_sparse(values: Int32s) -> bytes:
    places = np.flatnonzero(values)
    return strays.pack_places(places) + numbers.encode(values[places])


def _unpack_sparse(cursor: Cursor, length: int) -> tuple[Int64s, Int32s]:
    places = strays.unpack_places(cursor, length)
    return places, numbers.decode(cursor, len(places))


@lru_cache(1024)
def _packed(formula: Formula) -> tuple[bytes, Float64s]:
    """The bytes, and the numbers that they stand for. Those that are as by default are left out."""
    given = [number != default for number, default in zip(formula[:4], (0, 0, 1, 0), strict=True)]
    switches = int(formula.flags) + sum(8 << place for place in range(4) if given[place])
    code = varint(switches) + b"".join(_pack_number(formula[p]) for p in range(4) if given[p])
    return counted(code), _unpacked(code)


@lru_cache(1024)
def _unpacked(code: bytes) -> Float64s:
    cursor, row = Cursor(code), np.array(Formula(0), np.float64)
    switches = cursor.within(0, 127, "a formula's switches")
    for place in range(4):
        if switches & (8 << place):
            row[place] = _unpack_number(cursor)
    cursor.finish()
    row[4] = switches % 8
    return row


def _pack_number(number: float) -> bytes:
    """Exporters' numbers are often short decimals."""
    decimal = Decimal(repr(number)).normalize()
    exponent = int(decimal.as_tuple().exponent)
    short = signed_varint(int(decimal.scaleb(-exponent))) + signed_varint(exponent)
    return min(short, signed_varint(0) + _DOUBLE.pack(number), key=len)


def _unpack_number(cursor: Cursor) -> float:
    digits = cursor.signed_varint()
    if not digits:
        return _DOUBLE.unpack(cursor.take(_DOUBLE.size))[0]
    return float(f"{digits}e{cursor.signed_varint()}")
