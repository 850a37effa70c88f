"""Floats as integers for a method to predict, and a rest: whatever else it takes to be exact.

Everything is compared as bit patterns, so NaN payloads and -0.0 survive.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from eegzip.array_types import Floats, Int32s, Int64s
from eegzip.coding.wire import varint, varints
from eegzip.payload import grids, leading_bits, strays
from eegzip.payload.formulas import FEW_VALUES, Fit, FormulaSearch
from eegzip.payload.grids import Formula
from eegzip.payload.leading_bits import LowBits

# An integer is a place in a table, the index in an exporter's formula, or a float's leading bits.
# Doubles may be coded as singles. floats.c reads them.
_TABLE, _SINGLES, _FORMULA, _LEADING_BITS = 0, 4, 5, 6
_PROBE_SAMPLES = 512
# A formula that costs this many bits a sample more than it did is not the signal's any longer.
_STALE_BITS = 0.25


class Recipe(NamedTuple):
    """How a signal's floats map to integers, as found in an earlier block."""

    fit: Fit | None  # None: it lies on no grid


class Rest(NamedTuple):
    model: bytes
    low_bits: LowBits | None = None  # which go into the segments

    def in_one_piece(self) -> bytes:
        """Serialize the rest for a group without segments."""
        low_bits = self.low_bits
        return self.model + (low_bits.cut([len(low_bits.signal)])[0] if low_bits else b"")


def find_recipes(signals: Floats, earlier: list[Recipe | None]) -> list[Recipe | None]:
    """Return each signal's recipe, or None where it has too few values to tell."""
    search = FormulaSearch()
    narrowed = [_as_singles(signal)[0] for signal in signals]
    fits = search.find_all(narrowed, [recipe and recipe.fit for recipe in earlier])
    return [Recipe(fit) if is_telling else None for fit, is_telling in fits]


def split(signal: Floats, recipe: Recipe | None, indices: Int32s, search: FormulaSearch) -> Rest:
    """Write the signal's integers to `indices`, and return the rest.

    `search` is used if the `recipe` does not fit.
    """
    singles, others = _as_singles(signal)
    if singles is not signal:
        model, low_bits = split(singles, recipe, indices, search)
        return Rest(varint(_SINGLES) + strays.pack(signal, others) + model, low_bits)
    if recipe and recipe.fit:
        model = split_on(signal, recipe.fit.formula, indices)
        if 8 * len(model) / len(signal) <= recipe.fit.bits + _STALE_BITS:
            return Rest(model)
    if (not recipe or recipe.fit) and (fit := search.find(signal, recipe and recipe.fit)[0]):
        return Rest(split_on(signal, fit.formula, indices))
    if table := _by_table(signal, indices):
        return Rest(table)
    model, low_bits = leading_bits.split(signal, indices)
    return Rest(varint(_LEADING_BITS) + model, low_bits)


def split_on(signal: Floats, formula: Formula, indices: Int32s) -> bytes:
    """As `split`, where most values are known to come from `formula`."""
    return varint(_FORMULA) + grids.split(signal, formula, indices)


def _as_singles(signal: Floats) -> tuple[Floats, Int64s]:
    """Convert doubles that came from float32 back, and return the positions of any exceptions."""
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


def _probe(signal: Floats) -> Floats:
    return signal[:: len(signal) // _PROBE_SAMPLES + 1]


def _by_table(signal: Floats, indices: Int32s) -> bytes | None:
    """Encode by a table of values, if those are few or occur four times each on average."""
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
