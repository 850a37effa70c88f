"""Samples that repeat the one before: flat stretches in live signals, and held signals."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from eegzip.array_types import Bools, Int32s, Int64s

# A stretch takes about three bytes to describe. Any this long holds a piece that `survey` sees.
SHORTEST_STRETCH = 32

# For each row that has flat stretches, their edges.
Stretches = dict[int, Int64s]


class Runs(NamedTuple):
    values: Int32s
    lengths: Int64s


def find_runs(samples: Int32s) -> Runs:
    starts = np.concatenate([[0], np.flatnonzero(samples[1:] != samples[:-1]) + 1])
    return Runs(samples[starts], np.diff(starts, append=len(samples)))


def flat_stretches(samples: Int32s) -> Int64s:
    """The first repeat and the end of each long run, as one rising sequence of positions."""
    repeats = np.flatnonzero(samples[1:] == samples[:-1]) + 1
    firsts = repeats[np.diff(repeats, prepend=-1) > 1]
    ends = repeats[np.diff(repeats, append=len(samples) + 1) > 1] + 1
    return np.column_stack([firsts, ends])[ends - firsts + 1 >= SHORTEST_STRETCH].ravel()


def held_mask(edges: Int64s, length: int) -> Bools:
    """True for the samples inside the stretches that `edges` bound."""
    spans = np.diff(np.concatenate([[0], edges, [length]]))
    return np.repeat(np.arange(len(spans)) % 2 == 1, spans)


def close_gaps(row: Int32s, edges: Int64s) -> None:
    """Drop the stretches from `row`: move the rest to the front, and zeros after it."""
    size = 0
    for start, stop in _between(edges, len(row)):
        row[size : size + stop - start] = row[start:stop]
        size += stop - start
    row[size:] = 0


def open_gaps(row: Int32s, edges: Int64s) -> None:
    """The inverse of `close_gaps`, except that it leaves anything in the stretches."""
    size = len(row) - held_count(edges)
    for start, stop in reversed(_between(edges, len(row))):
        size -= stop - start
        row[start:stop] = row[size : size + stop - start]


def held_count(edges: Int64s) -> int:
    return int((edges[1::2] - edges[::2]).sum())


def _between(edges: Int64s, length: int) -> list[tuple[int, int]]:
    bounds = [0, *edges.tolist(), length]
    return list(zip(bounds[::2], bounds[1::2], strict=True))


def is_held(runs: Runs) -> bool:
    """Whether a signal is better told as runs than predicted sample by sample.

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
    steps = np.abs(np.diff(runs.values.astype(np.int64)))
    return bool(repeating > 0.9 or np.median(steps) > 2 or (short == 1).mean() < 0.02)
