"""Floats on no grid: their leading bits as an integer, and the rest as it is."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from eegzip.array_types import Floats, Int32s
from eegzip.coding.wire import signed_varint, varint
from eegzip.native import Kernel
from eegzip.payload import strays

# Of the largest values. No prediction is good enough to use more.
_MOST_LEADING_BITS = 26
_COUNT_BYTES = 5  # as in leading_bits.c

_survey = Kernel("ez_leading_survey", "path u8* int int i64*")
_split = Kernel("ez_leading_split", "path u8* int int int i32* u8*")
_low_bits = Kernel("ez_leading_low_bits", "path u8* int int int i64* int u8*")


def survey(signal: Floats) -> tuple[int, int]:
    """Return the exponent field of the largest values, and the most significant bits in use.

    Those are fewer than the type has if the values came from a narrower type.
    """
    found = np.empty(2, np.int64)
    _survey(signal.view(np.uint8), len(signal), signal.itemsize, found)
    top, significant = found.tolist()
    return top, significant


class LowBits(NamedTuple):
    """The low bits of some floats, which their integers leave out."""

    signal: Floats
    base: int
    significant: int

    def cut(self, ends: Sequence[int]) -> list[bytes]:
        """Return the low bits of each segment, prefixed with their size."""
        signal, places = self.signal, np.array(ends, np.int64)
        code = np.empty(signal.nbytes + _COUNT_BYTES * len(ends) + 8, np.uint8)
        _low_bits(signal.view(np.uint8), signal.itemsize, *self[1:], places, len(places), code)
        data = code[: places[-1]].tobytes()
        return [data[low:high] for low, high in pairwise([0, *places.tolist()])]


def split(signal: Floats, indices: Int32s) -> tuple[bytes, LowBits]:
    """Write the signal's integers to `indices`, and return what else a decoder needs."""
    top, significant = survey(signal)
    base, is_stray = top - min(significant, _MOST_LEADING_BITS), np.empty(len(signal), np.uint8)
    found = _split(signal.view(np.uint8), len(signal), signal.itemsize, base, indices, is_stray)
    lead = strays.pack(signal, np.flatnonzero(is_stray)) if found else strays.NONE
    return lead + signed_varint(base) + varint(significant), LowBits(signal, base, significant)
