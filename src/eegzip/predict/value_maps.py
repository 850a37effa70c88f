"""Signals that use only some of the integers, mapped to ones that use them all.

Exporters rescale by gains that are no whole numbers, so the values in use lie on a ragged
grid. Their ranks predict just as well and need fewer bits.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from eegzip.array_types import Bools, Float64s, Int32s, Int64s

_PROBE_SAMPLES = 1024
# Ranks bend the signal a little, so a table has to promise more than this many bits a sample.
_LEAST_GAIN = 0.04
# A longer gap is a jump between clusters of values, where proportion does not help.
_LONGEST_FILL = 16


class Grid(NamedTuple):
    """Values are `origin + step * index`."""

    origin: int
    step: int

    def to_indices(self, samples: Int32s) -> Int32s:
        return ((samples.astype(np.int64) - self.origin) // self.step).astype(np.int32)

    def to_values(self, indices: Int32s) -> Int32s:
        return indices * np.int32(self.step) + np.int32(self.origin)


class Table(NamedTuple):
    """Values are `values[index]`."""

    values: Int32s  # rising

    def to_indices(self, samples: Int32s) -> Int32s:
        low, span = int(self.values[0]), int(self.values[-1]) - int(self.values[0])
        if span > 8 * len(samples):
            return np.searchsorted(self.values, samples).astype(np.int32)
        ranks = np.empty(span + 1, np.int32)
        ranks[self.values - low] = np.arange(len(self.values))
        return ranks.take(samples - low)

    def to_values(self, indices: Int32s) -> Int32s:
        return self.values.take(indices, mode="clip")


ValueMap = Grid | Table


def looks_sparse(samples: Int32s) -> Bools:
    """For each signal, whether values are missing even from the middle of its range."""
    probe = np.sort(samples[:, :: max(1, samples.shape[1] // _PROBE_SAMPLES)], axis=1)
    eighth = probe.shape[1] // 8
    gaps = np.diff(probe[:, eighth : probe.shape[1] - eighth], axis=1)
    wide, narrow = (gaps > 1).sum(axis=1), (gaps == 1).sum(axis=1)
    sparse: Bools = wide >= 0.03 * narrow
    return sparse


def find_map(samples: Int32s) -> ValueMap | None:
    """The map that saves the most bits on one signal, if any does."""
    ordered = np.sort(samples)
    starts = np.concatenate([[0], np.flatnonzero(ordered[1:] != ordered[:-1]) + 1])
    if len(starts) < 2:
        return None
    values = ordered[starts].astype(np.int64)
    gaps = np.diff(values)
    step = int(np.gcd.reduce(gaps))
    step = step if step < 1 << 31 else 1
    grid = Grid(int(values[0] % step), step) if step > 1 else None
    if 3 * len(values) > 2 * len(samples):
        return grid
    counts = np.diff(starts, append=len(samples))
    table = _fill_gaps(values, np.minimum(counts[:-1], counts[1:]))
    spacing = np.diff(table) / step
    around = np.sqrt(np.append(spacing, spacing[-1]) * np.append(spacing[0], spacing))
    saved = counts @ np.log2(around[np.searchsorted(table, values)])
    if len(table) <= len(samples) and saved - _table_bits(spacing) > _LEAST_GAIN * len(samples):
        return Table(table.astype(np.int32))
    return grid


def _fill_gaps(values: Int64s, weights: Int64s) -> Int64s:
    """Add the grid points that no sample happened to hit, so that ranks stay proportional."""
    gaps = np.diff(values)
    order = np.argsort(gaps)
    usual = gaps[order[np.searchsorted(np.cumsum(weights[order]), weights.sum() / 2)]]
    near = np.abs(gaps - usual) <= 1
    pitch = np.average(gaps[near], weights=weights[near])
    pieces = np.clip(np.rint(gaps / pitch), 1, _LONGEST_FILL).astype(np.int64)
    within = np.arange(pieces.sum()) - np.repeat(np.cumsum(pieces) - pieces, pieces)
    filled = np.repeat(values[:-1], pieces) + within * np.repeat(gaps, pieces) // np.repeat(
        pieces, pieces
    )
    return np.append(filled, values[-1])


def _table_bits(spacing: Float64s) -> float:
    """About what a table costs: the entropy of its gaps, and each distinct gap once."""
    kinds, counts = np.unique(spacing, return_counts=True)
    return float(counts @ np.log2(len(spacing) / counts) * 1.2 + np.log2(2 * kinds).sum() + 48)
