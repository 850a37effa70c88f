"""Floats on no grid: their leading bits as an integer, and the rest as it is."""

from __future__ import annotations

import numpy as np

from eegzip.array_types import Floats, Int32s
from eegzip.coding.wire import Cursor, signed_varint, varint
from eegzip.native import Kernel
from eegzip.payload import strays

# Of the largest values. No prediction is good enough to use more.
_MOST_LEADING_BITS = 26

_survey = Kernel("ez_leading_survey", "path u8* int int i64*")
_split = Kernel("ez_leading_split", "path u8* int int int int i32* u8* u8*")
_join = Kernel("ez_leading_join", "path u8* int int int int i32* u8* int")


def survey(signal: Floats) -> tuple[int, int]:
    """The exponent field of the largest values, and how many digits any has.

    Those are fewer than the type has, where the values came from a narrower one.
    """
    found = np.empty(2, np.int64)
    _survey(signal.view(np.uint8), len(signal), signal.itemsize, found)
    top, significant = found.tolist()
    return top, significant


def split(signal: Floats, indices: Int32s) -> bytes:
    """Fill `indices`. Returns what else `join` needs."""
    top, significant = survey(signal)
    base = top - min(significant, _MOST_LEADING_BITS)
    is_stray, code = np.zeros(len(signal), np.uint8), np.empty(signal.nbytes + 8, np.uint8)
    floats = signal.view(np.uint8), len(signal), signal.itemsize
    size = _split(*floats, base, significant, indices, is_stray, code)
    lead = strays.pack(signal, np.flatnonzero(is_stray.view(bool)))
    return lead + signed_varint(base) + varint(significant) + code[:size].tobytes()


def join(cursor: Cursor, indices: Int32s, signal: Floats) -> None:
    """Fill `signal`. It uses up `indices`."""
    places, values = strays.unpack(cursor, signal)
    base = cursor.signed_varint()
    significant = cursor.within(1, np.finfo(signal.dtype).nmant + 1, "a count of bits")
    indices[places] = 0
    code = cursor.peek(signal.nbytes)
    floats = signal.view(np.uint8), len(signal), signal.itemsize
    cursor.skip(_join(*floats, base, significant, indices, code, len(code)))
    signal[places] = values
