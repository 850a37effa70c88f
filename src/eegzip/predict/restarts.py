"""Finds how each row best gets through the ends of a segment, by trying some short ones."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from eegzip.array_types import Float32s, Int32s, Int64s
from eegzip.native import Kernel
from eegzip.predict.linear import CENTRE, HEAD, Filters, Restarts, find_errors

_TRIALS, _TRIAL_LENGTH = 12, 128  # in each fold
_LATTICE_FROM_BITS = 16  # that a row's first errors take more than others
_STAGE_BITS = 0.5  # what a stage of the lattice must save, to pay for its coefficient and its time
_LEAST_SIZE = 0.25  # added to each error's size, so that zeros have a logarithm
_LEAST_EXCESS = 1.1  # bits; a smaller one is likely to be chance
_ERROR_BITS = 2.5  # that an error takes, beyond the logarithm of the typical size
_MOST_LOW_BITS = 31

_fit_lattice = Kernel("ez_fit_lattice", "f64* f64* int int i32*")


class Trial(NamedTuple):
    restarts: Restarts
    restart_bits: float  # that one more segment takes, for all signals together
    sample_bits: float  # that one sample of each signal takes


def for_one_segment(signals: Int32s, filters: Filters) -> Restarts:
    """Return the restarts for a group of one segment, where only the first sample matters."""
    restarts = Restarts.none(len(signals))
    sizes = np.abs(signals[:, 0] - filters.table[:, CENTRE].astype(float))
    restarts.low_bits[:, 0] = np.minimum(np.frexp(2 * sizes)[1], _MOST_LOW_BITS)
    return restarts


def try_out(signals: Int32s, filters: Filters, unbroken: Int64s) -> Trial:
    """Measure restarts on short trial segments.

    `unbroken` has the start, the length and the fold of each stretch without a jump.
    """
    restarts, spans = Restarts.none(len(filters.table)), _trial_spans(unbroken)
    length = int(spans[0, 1])
    head, tail = min(HEAD, length // 2), min(filters.ahead, length // 4)

    def log_sizes() -> Float32s:
        """Rows x places. The mean is of square roots, so that an outlier hardly moves it."""
        errors = find_errors(signals, filters, restarts, spans).rows.reshape(-1, _TRIALS, length)
        roots = np.sqrt(np.abs(errors.astype(np.float32)) + _LEAST_SIZE)
        return 2 * np.log2(roots.mean(axis=1))

    sizes = log_sizes()
    typical = sizes[:, head : length - tail].mean(axis=1, keepdims=True)
    costly = np.flatnonzero((sizes[:, 1:head] - typical).sum(axis=1) > _LATTICE_FROM_BITS)
    if len(costly):
        _fit_lattices(signals, spans, costly, restarts, head - 1)
        by_lattice = log_sizes()
        losses = np.cumsum(by_lattice[:, :head] - sizes[:, :head] + _STAGE_BITS, axis=1)
        restarts.orders[:] = losses.argmin(axis=1)
        sizes = np.where(np.arange(length) <= restarts.orders[:, None], by_lattice, sizes)

    excess = sizes[:, [*range(head), *range(-1, -1 - tail, -1)]] - typical
    # A row that is otherwise all zeros should stay so, because then nothing is coded for it.
    spare = np.where(typical < np.log2(_LEAST_SIZE) + 0.05, 3, 0)
    low_bits = np.where(excess < _LEAST_EXCESS, 0, np.rint(excess + spare))
    places = [*range(head), *range(HEAD, HEAD + tail)]
    restarts.low_bits[:, places] = np.minimum(low_bits, _MOST_LOW_BITS)
    folds = len(sizes) / len(signals)
    sample_bits = np.minimum(typical + _ERROR_BITS, 5 * (typical - np.log2(_LEAST_SIZE)) + 0.01)
    restart_bits = np.maximum(excess.sum(axis=1), low_bits.sum(axis=1))
    return Trial(restarts, float(restart_bits.sum()) / folds, float(sample_bits.sum()) / folds)


def _trial_spans(unbroken: Int64s) -> Int64s:
    """`_TRIALS` of one length in each fold, evenly spread."""
    length = min(_TRIAL_LENGTH, int(np.sort(unbroken[:, 1])[len(unbroken) // 2]))
    usable, spans = unbroken[unbroken[:, 1] >= length], []
    places = (np.arange(_TRIALS) + 0.5) / _TRIALS
    for fold in range(unbroken[-1, 2] + 1):
        own = usable[usable[:, 2] == fold]
        inside, numbers = np.modf(places * len(own))
        chosen = own[numbers.astype(int)]
        chosen[:, 0] += (inside * (chosen[:, 1] - length)).astype(int)
        chosen[:, 1] = length
        spans.append(chosen)
    return np.concatenate(spans)


def _fit_lattices(
    signals: Int32s, spans: Int64s, rows: Int64s, restarts: Restarts, order: int
) -> None:
    times = spans[:, 0].reshape(-1, 1, _TRIALS) + np.arange(spans[0, 1])[:, None]
    folds, numbers = np.divmod(rows, len(signals))
    steps = np.diff(signals[numbers[:, None, None], times[folds]].astype(float), axis=1)
    # So that quiet and loud pieces count alike.
    steps /= np.abs(steps).mean(axis=1, keepdims=True) + _LEAST_SIZE
    for row, pieces in zip(rows.tolist(), steps, strict=True):
        _fit_lattice(pieces, pieces.copy(), *pieces.shape, restarts.reflections[row])
    restarts.orders[rows] = order
