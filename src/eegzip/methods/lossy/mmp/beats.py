"""The two variants that know about heartbeats: equal peaks, and folding by period."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from eegzip.array_types import Float64s, Int64s

TILE = 8
SHORTEST_PERIOD, LONGEST_PERIOD = 32, 2048
UNIT_FACTOR = 128  # factors have 8 bits
_SURVEYED = 1 << 16


class Beats(NamedTuple):
    """Each beat is divided by its factor before coding."""

    lengths: Int64s
    factors: Int64s

    def gains(self) -> Float64s:
        return np.repeat(self.factors / UNIT_FACTOR, self.lengths)


def find_period(values: Float64s) -> int:
    """Return the lag of the highest peak of the autocorrelation, in whole tiles."""
    some = values[:_SURVEYED] - values[:_SURVEYED].mean()
    sums = np.fft.irfft(np.abs(np.fft.rfft(some, 2 * len(some))) ** 2)[
        : min(len(some), LONGEST_PERIOD)
    ]
    first = max(SHORTEST_PERIOD, int((sums < 0).argmax()))
    return TILE * round((first + int(sums[first:].argmax())) / TILE)


def find_beats(values: Float64s) -> Beats:
    """Split the signal halfway between peaks, with factors that scale each peak to the first."""
    from scipy.signal import find_peaks

    sizes = np.abs(values - np.median(values))
    peaks = find_peaks(sizes, 0.4 * np.quantile(sizes, 0.999), distance=0.6 * find_period(values))[
        0
    ]
    if not len(peaks):
        return Beats(np.array([len(values)]), np.array([UNIT_FACTOR]))
    factors = np.rint(UNIT_FACTOR * sizes[peaks] / sizes[peaks[0]]).clip(UNIT_FACTOR // 4, 255)
    edges = np.concatenate([[0], (peaks[1:] + peaks[:-1]) // 2, [len(values)]])
    return Beats(np.diff(edges), factors.astype(np.int64))


def fold(length: int, period: int) -> Int64s:
    """The order of an image with one period in each row, so that halving a span halves a tile.

    Tiles of 8 x 8 go row by row. Samples past the last whole row of tiles keep their order.
    """
    whole = length - length % (TILE * period)
    # The three bits of the row, then of the column, are interleaved.
    image = np.arange(whole).reshape(-1, 2, 2, 2, period // TILE, 2, 2, 2)
    return np.append(image.transpose(0, 4, 5, 1, 6, 2, 7, 3).ravel(), np.arange(whole, length))
