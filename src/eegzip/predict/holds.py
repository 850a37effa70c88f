"""Samples that repeat the one before: flat stretches in live signals, and held signals."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from eegzip.array_types import Int32s, Int64s
from eegzip.native import Kernel

# As in holds.c. A stretch takes about three bytes to describe.
SHORTEST_STRETCH = 32

_find_runs = Kernel("ez_find_runs", "i32* int i32* i32*")
_find_stretches = Kernel("ez_find_stretches", "rows int int i64* i32*")


class Stretches(NamedTuple):
    """The flat stretches of some rows. Each has two edges: its first repeat, and its end."""

    firsts: Int64s  # where each row's edges begin, and where the last row's end
    edges: Int32s
    length: int  # of a row

    @classmethod
    def find(cls, rows: Int32s) -> Stretches:
        firsts = np.empty(len(rows) + 1, np.int64)
        edges = np.empty(2 * (rows.size // SHORTEST_STRETCH), np.int32)
        return cls(
            firsts, edges[: _find_stretches(rows, *rows.shape, firsts, edges)], rows.shape[1]
        )

    @property
    def counts(self) -> Int64s:
        """Of each row's edges."""
        return self.firsts[1:] - self.firsts[:-1]

    def held_before(self, times: Int64s) -> Int64s:
        """Rows x times: how many samples of the row lie in a stretch, before that time."""
        starts = np.arange(len(self.firsts) - 1)[:, None] * self.length
        if not len(self.edges):
            return np.zeros((len(starts), len(times)), np.int64)
        # With all rows end to end, the count rises within stretches and stands between them.
        places = self.edges + np.repeat(starts, self.counts)
        totals = np.append(0, np.repeat(np.cumsum(places[1::2] - places[::2]), 2)[:-1])
        found = np.interp(starts + np.append(0, times), places, totals).round().astype(np.int64)
        return found[:, 1:] - found[:, :1]


class Runs(NamedTuple):
    values: Int32s
    lengths: Int32s


def find_runs(samples: Int32s) -> Runs:
    values, starts = np.empty((2, len(samples) + 1), np.int32)
    count = _find_runs(samples, len(samples), values, starts)
    starts[count] = len(samples)
    return Runs(values[:count].copy(), starts[1 : count + 1] - starts[:count])


def is_held(runs: Runs) -> bool:
    """Whether a signal is better run-length encoded than predicted sample by sample.

    That is so for status signals, and for those sampled more slowly than they are stored.
    Quiet noise repeats itself too, but there the other steps are small.
    """
    short = runs.lengths[runs.lengths < SHORTEST_STRETCH]
    live = int(short.sum())
    if live < 4 * (len(runs.lengths) - len(short)) or len(runs.values) == 1:
        return True
    repeating = 1 - len(short) / live
    if repeating < 0.4:
        return False
    is_large = np.abs(runs.values[1:] - runs.values[:-1].astype(np.int64)) > 2
    mostly_large_steps = 2 * np.count_nonzero(is_large) > len(is_large)
    hardly_any_single = np.count_nonzero(short == 1) < 0.02 * len(short)
    return bool(repeating > 0.9 or mostly_large_steps or hardly_any_single)
