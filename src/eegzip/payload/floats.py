"""Floats as integers for a method to predict, and a rest: whatever else it takes to be exact.

Everything is compared as bit patterns, so NaN payloads and -0.0 survive.
"""

from __future__ import annotations

import struct
from typing import NamedTuple

import numpy as np

from eegzip.array_types import Floats, Int32s, Int64s
from eegzip.coding import numbers
from eegzip.coding.wire import Cursor, varint, varints
from eegzip.errors import DamagedArchiveError
from eegzip.payload import grids, leading_bits, strays
from eegzip.payload.formulas import FEW_VALUES, Fit, FormulaSearch
from eegzip.payload.grids import Formula

# An integer is: a place in a table; a multiple of a gain, with one correction for each distinct
# multiple or for each sample; a float's leading bits; or the index in an exporter's formula.
# Doubles may be coded as singles. Only format version 1 wrote the two with a gain.
_TABLE, _GAIN, _JITTERED_GAIN, _LEADING_BITS, _SINGLES, _FORMULA = range(6)
_GAIN_FORMAT = struct.Struct("<2d")
_PROBE_SAMPLES = 512
# A formula that costs this many bits a sample more than it did is not the signal's any longer.
_STALE_BITS = 0.25


class Recipe(NamedTuple):
    """What an earlier look at a signal has found."""

    fit: Fit | None  # None: it lies on no grid


def find_recipes(signals: Floats, earlier: list[Recipe | None]) -> list[Recipe | None]:
    """None for a signal that shows too few values to tell."""
    search = FormulaSearch()
    narrowed = [_as_singles(signal)[0] for signal in signals]
    fits = search.find_all(narrowed, [recipe and recipe.fit for recipe in earlier])
    return [Recipe(fit) if is_telling else None for fit, is_telling in fits]


def split(signal: Floats, recipe: Recipe | None, indices: Int32s, search: FormulaSearch) -> bytes:
    """Fill `indices`, and return the rest. `search` steps in where the `recipe` does not fit."""
    singles, others = _as_singles(signal)
    if singles is not signal:
        return (
            varint(_SINGLES) + strays.pack(signal, others) + split(singles, recipe, indices, search)
        )
    if recipe and recipe.fit:
        rest = split_on(signal, recipe.fit.formula, indices)
        if 8 * len(rest) / len(signal) <= recipe.fit.bits + _STALE_BITS:
            return rest
    if (not recipe or recipe.fit) and (fit := search.find(signal, recipe and recipe.fit)[0]):
        return split_on(signal, fit.formula, indices)
    return _by_table(signal, indices) or varint(_LEADING_BITS) + leading_bits.split(signal, indices)


def split_on(signal: Floats, formula: Formula, indices: Int32s) -> bytes:
    """As `split`, where most values are known to come from `formula`."""
    return varint(_FORMULA) + grids.split(signal, formula, indices)


def join(cursor: Cursor, indices: Int32s, signal: Floats) -> None:
    """Fill `signal`. It uses up `indices`."""
    mode = cursor.within(_TABLE, _FORMULA, "a float's coding")
    if mode == _FORMULA:
        grids.join(cursor, indices, signal)
    elif mode == _LEADING_BITS:
        leading_bits.join(cursor, indices, signal)
    elif mode == _TABLE:
        size = cursor.within(1, len(signal), "a table's size")
        strays.unpack_values(cursor, size, signal).take(indices, mode="clip", out=signal)
    elif mode == _SINGLES:
        _join_singles(cursor, indices, signal)
    else:
        _join_multiples(cursor, indices, signal, mode)


def _as_singles(signal: Floats) -> tuple[Floats, Int64s]:
    """Doubles that were singles once as those, with the places of the few that were not."""
    unchanged = signal, np.zeros(0, np.int64)
    if signal.itemsize == 4:
        return unchanged
    with np.errstate(all="ignore"):
        probe = _probe(signal)
        if 2 * np.count_nonzero(np.abs(probe.astype(np.float32) - probe) > 0) > len(probe):
            return unchanged
        singles = signal.astype(np.float32)
        places = np.flatnonzero((singles != signal) | np.isinf(singles))
    allowed = int(np.isnan(signal[places]).sum()) + len(signal) // 100
    if len(places) > min(allowed, len(signal) - 1):
        return unchanged
    # What stands in their places means nothing, so it repeats the last, which costs least.
    is_first = np.diff(places, prepend=-2) > 1
    singles[places] = singles[np.maximum.accumulate(np.where(is_first, places - 1, -1))]
    return singles, places


def _join_singles(cursor: Cursor, indices: Int32s, signal: Floats) -> None:
    if signal.itemsize != 8:
        raise DamagedArchiveError("singles are coded as singles")
    places, values = strays.unpack(cursor, signal)
    singles = np.empty(len(signal), np.float32)
    join(cursor, indices, singles)
    with np.errstate(all="ignore"):
        signal[:] = singles
    signal[places] = values


def _probe(signal: Floats) -> Floats:
    return signal[:: len(signal) // _PROBE_SAMPLES + 1]


def _by_table(signal: Floats, indices: Int32s) -> bytes | None:
    """If each value comes four times on average, or there are only a few."""
    patterns = signal.view(f"i{signal.itemsize}")
    probe = np.sort(_probe(patterns))
    # The probe would then hold about twice as many pairs.
    pairs = np.count_nonzero(probe[1:] == probe[:-1])
    if len(probe) > FEW_VALUES and pairs < min(len(probe) ** 2 / len(signal), len(probe) / 4):
        return None
    distinct = np.unique(patterns)
    if len(distinct) > max(FEW_VALUES, len(signal) // 4):
        return None
    values = distinct.view(signal.dtype)
    order = np.argsort(values, kind="stable")
    indices[:] = np.argsort(order)[np.searchsorted(distinct, patterns)]
    return varints(_TABLE, len(distinct)) + strays.pack_values(values[order])


def _join_multiples(cursor: Cursor, indices: Int32s, signal: Floats, mode: int) -> None:
    places, values = strays.unpack(cursor, signal)
    is_regular = np.ones(len(signal), bool)
    is_regular[places] = False
    indices = indices[is_regular]
    gain, offset = _GAIN_FORMAT.unpack(cursor.take(_GAIN_FORMAT.size))
    with np.errstate(all="ignore"):
        patterns = (indices * gain + offset).astype(signal.dtype).view(f"i{signal.itemsize}")
    if mode == _GAIN:
        distinct, where = np.unique(indices, return_inverse=True)
        patterns += numbers.decode(cursor, len(distinct))[where]
    else:
        patterns += numbers.decode(cursor, len(indices))
    signal.view(patterns.dtype)[is_regular] = patterns
    signal[places] = values
