"""Finds the signals that are weighted sums of all the signals before them.

Each component that ICA removes leaves one, as does an average reference, or an interpolated
channel. The usual search has too few references to notice.
"""

from __future__ import annotations

import numpy as np

from eegzip.array_types import Float64s, Int32s, Int64s
from eegzip.predict.linear import CENTRE, MAX_REFERENCES, SHIFT, WIDE, Filters

_MOST_STEPS = 2048  # of each signal, that are looked at
_STEPS_PER_SIGNAL = 8  # with fewer, a sum may fit by chance
# Of a signal's variance. Rounding to float32 leaves far less, and real signals far more.
_MOST_LEFT = 1e-7
_MOST_SHIFT, _LARGEST_COEFFICIENT = 24, 2.0**29


def with_mixtures(signals: Int32s, filters: Filters, spans: Int64s) -> Filters | None:
    """Return filters that predict each such signal from that sum, or None if there is none."""
    steps = _sample_steps(signals, spans)
    if not (mixtures := _find_mixtures(steps)):
        return None
    references = max(filters.references, *map(len, mixtures.values()))
    table = np.zeros((len(filters.table), Filters.width(references, filters.lags)), np.int32)
    wider = filters._replace(table=table, references=references)
    table[:, CENTRE : WIDE + 1], wider.own[:] = filters.table[:, CENTRE : WIDE + 1], filters.own
    wider.distances[:, : filters.references] = filters.distances
    wider.cross[:, : filters.references] = filters.cross
    for signal, sources in mixtures.items():
        known = steps[sources]
        weights = np.linalg.solve(known @ known.T, known @ steps[signal])
        # The rounding of the weights should add less than that of the samples.
        shift = min(int(np.log2(np.linalg.norm(known.std(axis=1)) + 1)) + 1, _MOST_SHIFT)
        stored = np.clip(np.rint(weights * 2**shift), -_LARGEST_COEFFICIENT, _LARGEST_COEFFICIENT)
        rows, count = slice(signal, None, len(signals)), np.count_nonzero(stored)
        table[rows, SHIFT:] = 0
        table[rows, SHIFT], table[rows, WIDE] = shift, 1
        wider.distances[rows, :count] = signal - np.array(sources)[stored != 0]
        wider.cross[rows, :count, 1 + filters.ahead] = stored[stored != 0]
    return wider


def _sample_steps(signals: Int32s, spans: Int64s) -> Float64s:
    """Sample the steps, except those into a new span, which may be jumps that would dominate."""
    length = signals.shape[1]
    times = np.setdiff1d(np.arange(1, length, length // _MOST_STEPS + 1), spans[:, 0])
    return signals[:, times].astype(float) - signals[:, times - 1]


def _find_mixtures(steps: Float64s) -> dict[int, list[int]]:
    """Map each to the independent signals before it, which Gaussian elimination finds."""
    left = steps @ steps.T
    variances, most = (
        left.diagonal().copy(),
        min(MAX_REFERENCES, steps.shape[1] // _STEPS_PER_SIGNAL),
    )
    mixtures: dict[int, list[int]] = {}
    independent: list[int] = []
    for signal in np.flatnonzero(variances).tolist():
        if len(independent) > most:
            break
        if left[signal, signal] < _MOST_LEFT * variances[signal]:
            mixtures[signal] = independent.copy()
        else:
            left -= np.outer(left[signal], left[signal] / left[signal, signal])
            independent.append(signal)
    return mixtures
