"""The pieces of a block that a least-squares fit looks at."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from eegzip.array_types import Floats, Int32s, Int64s
from eegzip.native import Kernel
from eegzip.predict.holds import Stretches, held_mask
from eegzip.predict.linear import MARGIN, Rows

# The error variance counts as steady within a piece of this many samples.
_PIECE = 48
# The variance of rounding: no prediction gets below it, and no weight may rise without bound.
_LEAST_VARIANCE = 1 / 12

_WEIGH = {
    4: Kernel("ez_weigh_singles", "f32* i64* int f32* int f32*"),
    8: Kernel("ez_weigh_doubles", "f64* i64* int f64* int f64*"),
}


class Observations:
    """Evenly spread pieces of all signals, as steps and levels.

    An observation is a moment in a piece. They are ordered by place in the piece first,
    which makes each lag of a signal one contiguous run of memory.
    """

    def __init__(
        self,
        rows: Rows,
        centre: Int32s,
        stretches: Stretches,
        wanted: int,
        lags: range,
        dtype: type[np.floating[Any]],
    ) -> None:
        self.dtype = dtype
        # The first samples are predicted from a margin, and would mislead the fit.
        skipped = min(MARGIN, rows.length // 16)
        span = rows.length - skipped + max(lags.start, -skipped)
        self._piece = min(_PIECE, span)
        self._pieces = max(1, min(wanted, span) // self._piece)
        starts = np.linspace(skipped, skipped + span - self._piece, self._pieces).astype(np.intp)
        times = np.arange(-lags.stop, self._piece - lags.start)[:, None] + starts
        self.count = self._piece * self._pieces

        samples = rows.padded.take(times.ravel() + MARGIN, axis=1)
        # Each signal has one row: its levels, then its steps.
        self._values = np.empty((len(samples), self.count + samples.shape[1] - self._pieces), dtype)
        levels, steps = self._values[:, : self.count], self._values[:, self.count :]
        before = (lags.stop - 1) * self._pieces
        levels[...] = samples[:, before : before + self.count] - centre[:, None].astype(np.int64)
        steps[...] = samples[:, self._pieces :] - samples[:, : -self._pieces]
        self._steps = sliding_window_view(steps, self.count, axis=1)[:, :: -self._pieces]
        self._first_lag = lags.start
        now = times[lags.stop : lags.stop + self._piece].ravel()
        self._ignored = {
            row: held_mask(edges, rows.length)[now] for row, edges in stretches.items()
        }

    def steps(self, lags: range) -> Floats:
        """`x[t - lag] - x[t - lag - 1]`, as signals x lags x observations."""
        return self._steps[:, lags.start - self._first_lag :][:, : len(lags)]

    def places(self, signals: Int64s, lags: range) -> Int64s:
        """For `weigh`. Along a new last axis: the level `x[t - 1] - centre`, then those steps."""
        last = self._values.shape[1] - self.count
        within = np.append(0, last - (np.array(lags) - self._first_lag) * self._pieces)
        return signals[..., None] * self._values.shape[1] + within

    def weigh(self, places: Int64s, scales: Floats, terms: Floats) -> Floats:
        """The observations at `places` times `scales`, in the first rows of `terms`."""
        _WEIGH[terms.itemsize](self._values, places, len(places), scales, self.count, terms)
        return terms[: len(places)]

    def scales(self, signals: range, errors: Floats) -> Floats:
        """What to multiply each observation by, so that quiet and loud pieces count alike."""
        pieces = errors.reshape(len(signals), self._piece, -1)
        variance = np.einsum("sij,sij->sj", pieces, pieces) / self._piece + _LEAST_VARIANCE
        scales = np.tile(variance**-0.5, self._piece)
        for row, signal in enumerate(signals):
            if signal in self._ignored:
                scales[row, self._ignored[signal]] = 0
        return scales
