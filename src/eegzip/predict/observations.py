"""The pieces of a block that a least-squares fit looks at."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from eegzip.arrays import Floats, Int32s
from eegzip.predict.holds import Stretches, held_mask
from eegzip.predict.linear import MARGIN, Rows

# The error variance counts as steady within a piece of this many samples.
_PIECE = 48
# The variance of rounding: no prediction gets below it, and no weight may rise without bound.
_LEAST_VARIANCE = 1 / 12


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
        steps = np.subtract(samples[:, self._pieces :], samples[:, : -self._pieces])
        windows = sliding_window_view(steps.astype(dtype), self.count, axis=1)
        self._steps = windows[:, :: -self._pieces]  # signals x lags x observations
        self._first_lag = lags.start
        before = (lags.stop - 1) * self._pieces
        self._levels = np.subtract(
            samples[:, before : before + self.count], centre[:, None], dtype=np.int64
        ).astype(dtype)
        now = times[lags.stop : lags.stop + self._piece].ravel()
        self._ignored = {
            row: held_mask(edges, rows.length)[now] for row, edges in stretches.items()
        }

    def steps(self, signal: int, lags: range) -> Floats:
        """`x[t - lag] - x[t - lag - 1]`, as lags x observations."""
        first = lags.start - self._first_lag
        return self._steps[signal, first : first + len(lags)]

    def level(self, signal: int) -> Floats:
        """`x[t - 1] - centre`."""
        return self._levels[signal]

    def all_steps(self, lags: range) -> Floats:
        """As signals x lags x observations."""
        return self._steps[:, lags.start - self._first_lag :][:, : len(lags)]

    def scales(self, signals: range, errors: Floats) -> Floats:
        """What to multiply each observation by, so that quiet and loud pieces count alike."""
        pieces = errors.reshape(len(signals), self._piece, -1)
        variance = np.einsum("sij,sij->sj", pieces, pieces) / self._piece + _LEAST_VARIANCE
        scales = np.tile(variance**-0.5, self._piece)
        for row, signal in enumerate(signals):
            if signal in self._ignored:
                scales[row, self._ignored[signal]] = 0
        return scales
