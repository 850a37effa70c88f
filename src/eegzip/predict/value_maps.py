"""Signals that use only some of the integers, mapped to ones that use them all.

Exporters rescale by gains that are not whole numbers, so the values in use lie on a ragged
grid. Their ranks predict just as well and need fewer bits.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from eegzip.array_types import Int32s
from eegzip.native import Kernel
from eegzip.predict.survey import Survey

# Up to this many possible values for each sample, an array of them all is quicker than sorting.
_DENSE_SPAN = 4
_PROBE_SAMPLES = 1024
_TRIED_VALUES = 256

_find_dense = Kernel("ez_find_dense", "rows int int i64* u8*")
_common_step = Kernel("ez_common_step", "i32* int int")
_count_values = Kernel("ez_count_values", "i32* int int int i32* i32*")
_plan_table = Kernel("ez_plan_table", "i32* i32* int int int i32*")
_look_up = Kernel("ez_look_up", "i32* int int i32*")


class Grid(NamedTuple):
    """Values are `origin + step * index`. `to_indices` works in place."""

    origin: int
    step: int

    def to_indices(self, signal: Int32s) -> None:
        signal //= self.step  # the origin is the remainder


class Table(NamedTuple):
    """Values are `values[index]`. `to_indices` works in place."""

    values: Int32s  # rising

    def to_indices(self, signal: Int32s) -> None:
        low, span = int(self.values[0]), int(self.values[-1]) - int(self.values[0]) + 1
        if span > 16 * _DENSE_SPAN * len(signal):
            signal[:] = np.searchsorted(self.values, signal)
            return
        ranks = np.empty(span, np.int32)
        ranks[self.values - low] = np.arange(len(self.values))
        _look_up(signal, len(signal), low, ranks)


ValueMap = Grid | Table


def find_maps(signals: Int32s, surveyed: Survey) -> dict[int, ValueMap]:
    """Return the map that saves the most bits, for each row on which a map saves any."""
    middles, is_dense = surveyed.total // signals.shape[1], np.empty(len(signals), np.uint8)
    _find_dense(signals, *signals.shape, middles, is_dense)
    rows = np.flatnonzero((is_dense == 0) & (surveyed.low < surveyed.high)).tolist()
    found = {r: _find_map(signals[r], int(surveyed.low[r]), int(surveyed.high[r])) for r in rows}
    return {row: value_map for row, value_map in found.items() if value_map}


def _find_map(signal: Int32s, low: int, high: int) -> ValueMap | None:
    step = _common_step(signal, len(signal), low)
    step = step if step < 1 << 31 else 1
    grid = Grid(low % step, step) if step > 1 else None
    values, counts = _distinct(signal, low, high - low + 1)
    if not 0 < 3 * len(values) <= 2 * len(signal):
        return grid
    table = np.empty(len(signal), np.int32)
    if len(values) > 2 * _TRIED_VALUES:
        # A table pays best where the values are densest.
        middle = slice((len(values) - _TRIED_VALUES) // 2, (len(values) + _TRIED_VALUES) // 2)
        samples = int(counts[middle].sum())
        if not _plan_table(values[middle], counts[middle], _TRIED_VALUES, step, samples, table):
            return grid
    size = _plan_table(values, counts, len(values), step, len(signal), table)
    return Table(table[:size].copy()) if size else grid


def _distinct(signal: Int32s, low: int, span: int) -> tuple[Int32s, Int32s]:
    """Return the values and their counts, or none if a sample shows that few repeat."""
    if span <= _DENSE_SPAN * len(signal):
        values, counts = np.empty((2, span), np.int32)
        found = _count_values(signal, len(signal), low, span, values, counts)
        return values[:found], counts[:found]
    probe = np.sort(signal[:: max(len(signal) // _PROBE_SAMPLES, 1)])
    # With values that come twice on average, the probe would hold twice as many pairs.
    if np.count_nonzero(probe[1:] == probe[:-1]) < len(probe) ** 2 / len(signal) / 4:
        return signal[:0], signal[:0]
    ordered = np.sort(signal)
    ends = np.append(np.flatnonzero(ordered[1:] != ordered[:-1]), len(signal) - 1)
    return ordered[ends], np.diff(ends, prepend=-1).astype(np.int32)
