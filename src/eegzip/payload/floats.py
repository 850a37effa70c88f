"""Floats as integers for a method to predict, and whatever else it takes to be exact.

Everything is compared as bit patterns, so NaN payloads and -0.0 survive.
"""

from __future__ import annotations

import struct
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from eegzip.array_types import Bools, Floats, Int32s, Int64s
from eegzip.coding import bitfields, general, numbers
from eegzip.coding.wire import Cursor, counted, signed_varint, varint, varints
from eegzip.errors import DamagedArchiveError
from eegzip.predict.gains import Gain, guess_gains

# An integer is: a place in a table; a multiple of a gain, with one correction for each distinct
# multiple or for each sample; or a float's leading bits. Doubles may be coded as singles.
_TABLE, _GAIN, _JITTERED_GAIN, _LEADING_BITS, _SINGLES = range(5)
_GAIN_FORMAT = struct.Struct("<2d")
_FEW_VALUES = 8
# The leading bits of the largest values. No prediction is good enough to use more.
_MOST_LEADING_BITS = 26
_INDEX_BITS = 31
_STRAY_POSITION_BITS = 12  # about


class _Split(NamedTuple):
    indices: Int32s
    rest: bytes


def split(signal: Floats) -> tuple[Int32s, bytes]:
    """One integer for each sample, and the bytes with which `join` undoes it."""
    with np.errstate(all="ignore"):
        if signal.itemsize == 8:
            singles = signal.astype(np.float32)
            strays = (singles != signal) | (np.abs(singles) == np.inf)
            if strays.sum() <= np.isnan(signal).sum() + len(signal) // 100 and not strays.all():
                indices, rest = split(_hold(singles, strays))
                return indices, varint(_SINGLES) + _pack_strays(signal, strays) + rest
        patterns, where, counts = np.unique(_bits(signal), return_inverse=True, return_counts=True)
        distinct = patterns.astype(f"i{signal.itemsize}").view(signal.dtype)
        found = _by_gain(signal, distinct, counts) if len(distinct) > _FEW_VALUES else None
        if found is None and len(distinct) <= max(_FEW_VALUES, len(signal) // 4):
            order = np.argsort(distinct, kind="stable")
            rest = varints(_TABLE, len(distinct)) + _pack_values(distinct[order])
            found = _Split(np.argsort(order).astype(np.int32)[where], rest)
        return found or _by_leading_bits(signal)


def join(cursor: Cursor, indices: Int32s, signal: Floats) -> None:
    """Fill `signal`."""
    mode = cursor.within(0, _SINGLES if signal.itemsize == 8 else _LEADING_BITS, "a float's coding")
    if mode == _TABLE:
        table = _unpack_values(cursor, cursor.within(1, len(signal), "a table's size"), signal)
        signal[:] = table.take(indices, mode="clip")
        return
    regular = _unpack_strays(cursor, signal)
    if mode == _SINGLES:
        singles = np.empty(len(signal), np.float32)
        join(cursor, indices, singles)
        with np.errstate(all="ignore"):
            signal[regular] = singles[regular]
        return
    indices = indices[regular]
    if mode == _LEADING_BITS:
        patterns = _join_leading_bits(cursor, indices, signal)
    else:
        with np.errstate(all="ignore"):
            patterns = _bits(Gain(*_GAIN_FORMAT.unpack(cursor.take(16))).values(indices, signal))
        if mode == _GAIN:
            distinct, where = np.unique(indices, return_inverse=True)
            patterns += numbers.decode(cursor, len(distinct))[where]
        else:
            patterns += numbers.decode(cursor, len(indices))
    signal.view(f"i{signal.itemsize}")[regular] = patterns


def _bits(values: Floats) -> Int64s:
    return values.view(f"i{values.itemsize}").astype(np.int64)


def _by_gain(signal: Floats, distinct: Floats, counts: Int64s) -> _Split | None:
    finite = np.isfinite(distinct)
    values, counts = distinct[finite], counts[finite]
    unused = np.finfo(signal.dtype).nmant + 1 - _significant_bits(values)
    # The bits that a step of the gain spans are those that leading bits would have to store.
    last_place = np.log2(np.spacing(np.abs(values)).astype(np.float64)) + unused

    def saving(gain: Gain) -> float:
        indices = gain.indices(values)
        corrections, strays = _corrections(values, indices, gain)
        each = counts if _is_jittered(indices[~strays]) else 1
        saved = np.where(values != 0, np.log2(gain.gain) - last_place, 0) * counts
        saved -= 1.5 * np.log2(1 + 2 * np.abs(corrections)) * each
        return float(np.where(strays, -_STRAY_POSITION_BITS * counts, saved).sum())

    savings = {gain: saving(gain) for gain in guess_gains(np.sort(values)) if gain.gain > 0}
    gain = max(savings, key=savings.__getitem__, default=None)
    return split_on(signal, gain) if gain and savings[gain] > 0 else None


def split_on(signal: Floats, gain: Gain) -> _Split:
    """As `split`, where most values are known to lie on the grid of `gain`."""
    indices = gain.indices(signal)
    corrections, strays = _corrections(signal, indices, gain)
    _, first, where = np.unique(indices[~strays], return_index=True, return_inverse=True)
    corrections = corrections[~strays]
    differing = corrections != corrections[first][where]
    mode = _JITTERED_GAIN if differing.sum() > len(signal) // 50 else _GAIN
    if mode == _GAIN:
        strays[np.flatnonzero(~strays)[differing]] = True
    rest = _GAIN_FORMAT.pack(*gain) + numbers.encode(corrections[first if mode == _GAIN else ...])
    return _Split(_hold(indices, strays), varint(mode) + _pack_strays(signal, strays) + rest)


def _corrections(values: Floats, indices: Int32s, gain: Gain) -> tuple[Int64s, Bools]:
    """What to add to the bit patterns of the multiples, and the values for which that fails."""
    multiples = gain.values(indices, values)
    corrections = _bits(values) - _bits(multiples)
    near = np.abs(values.astype(np.float64) - multiples) <= gain.gain / 8
    strays = ~near | (corrections != corrections.astype(np.int32))
    return np.where(strays, 0, corrections), strays


def _is_jittered(indices: Int32s) -> bool:
    return len(np.unique(indices)) < 0.9 * len(indices)


def _significant_bits(values: Floats) -> int:
    """Fewer than the type has, where the values came from a narrower one."""
    stored = int(np.finfo(values.dtype).nmant)
    used = (int(np.bitwise_or.reduce(_bits(values))) & ((1 << stored) - 1)) | (1 << stored)
    return stored + 2 - (used & -used).bit_length()


def _by_leading_bits(signal: Floats) -> _Split:
    """The integer is the value in fixed point, so that it is linear; the bits below are noise."""
    stored, patterns = int(np.finfo(signal.dtype).nmant), _bits(signal)
    exponents = (patterns & ((1 << (8 * signal.itemsize - 1)) - 1)) >> stored
    normal = np.isfinite(signal) & (exponents > 0)
    significant = _significant_bits(signal[normal])
    top = int(np.quantile(exponents[normal], 0.995, method="higher")) if normal.any() else 0
    base = top - min(significant, _MOST_LEADING_BITS)
    fits = normal & (exponents > base) & (exponents <= base + _INDEX_BITS)
    widths = np.where(fits, significant - (exponents - base), 0)
    digits = ((patterns & ((1 << stored) - 1)) | (1 << stored)) >> (stored + 1 - significant)
    sizes = (digits << np.maximum(-widths, 0)) >> np.maximum(widths, 0)
    indices = (np.where(patterns < 0, -sizes, sizes) * fits).astype(np.int32)
    strays = ~fits & (patterns != 0)
    rest = signed_varint(base) + varint(significant)
    rest += bitfields.pack(digits, np.maximum(widths, 0).astype(np.int32))
    indices = np.where(np.abs(signal) < np.finfo(signal.dtype).tiny, 0, _hold(indices, strays))
    return _Split(indices, varint(_LEADING_BITS) + _pack_strays(signal, strays) + rest)


def _join_leading_bits(cursor: Cursor, indices: Int32s, like: Floats) -> Int64s:
    stored = int(np.finfo(like.dtype).nmant)
    base, significant = cursor.signed_varint(), cursor.within(1, stored + 1, "a count of bits")
    sizes = np.abs(indices.astype(np.int64))
    lengths = np.frexp(sizes)[1].astype(np.int64)
    widths = np.where(sizes > 0, significant - lengths, 0)
    low = bitfields.unpack(cursor, np.maximum(widths, 0).astype(np.int32))
    digits = ((sizes << np.maximum(widths, 0)) >> np.maximum(-widths, 0)) | low
    fraction = (digits << (stored + 1 - significant)) & ((1 << stored) - 1)
    sign = (indices < 0).astype(np.int64) << (8 * like.itemsize - 1)
    return np.where(sizes > 0, sign | ((base + lengths) << stored) | fraction, 0)


def _hold(values: NDArray[Any], strays: Bools) -> NDArray[Any]:
    """What stands in a stray's place means nothing, so it repeats the last, which costs least."""
    return values[np.maximum.accumulate(np.where(strays, 0, np.arange(len(values))))]


def _pack_strays(signal: Floats, strays: Bools) -> bytes:
    positions = np.flatnonzero(strays)
    skipped = numbers.encode(np.diff(positions, prepend=-1) - 1)
    return varint(len(positions)) + skipped + _pack_values(signal[positions])


def _unpack_strays(cursor: Cursor, signal: Floats) -> Bools:
    """Put them into `signal`, and return where the other samples are."""
    count = cursor.within(0, len(signal), "a count of strays")
    skipped = numbers.decode_within(cursor, count, 0, len(signal), "a stray's distance")
    positions = np.cumsum(skipped + 1, dtype=np.int64) - 1
    if count and positions[-1] >= len(signal):
        raise DamagedArchiveError("a stray value lies past the end of its block")
    signal[positions] = _unpack_values(cursor, count, signal)
    regular = np.ones(len(signal), bool)
    regular[positions] = False
    return regular


def _pack_values(values: Floats) -> bytes:
    """First bytes together, then second bytes, and so on."""
    table = values.astype(f"<f{values.itemsize}").view(np.uint8).reshape(-1, values.itemsize)
    return counted(general.pack(table.T.tobytes(), len(values) > 256)) if len(values) else b""


def _unpack_values(cursor: Cursor, count: int, like: Floats) -> NDArray[Any]:
    data = general.unpack(cursor.counted(), count * like.itemsize) if count else b""
    table = np.frombuffer(data, np.uint8).reshape(like.itemsize, count)
    return np.frombuffer(table.T.tobytes(), f"<f{like.itemsize}")
