"""How each coder quantizes a grid of frames x bands, and what it stores about that."""

from __future__ import annotations

from typing import NamedTuple, Protocol

import numpy as np

from eegzip.array_types import Float64s, Int32s
from eegzip.methods.lossy.subband import bank
from eegzip.methods.lossy.subband.bank import BANDS
from eegzip.native import Kernel

SEGMENT_FRAMES = 2048 // BANDS
_LARGEST_LEVEL = 2.0**29
_SMALLEST_STEP = 2.0**-6
# The share of a step by which the context coder rounds towards zero. It saves more than it costs.
_PULL = 0.14

_quantize = Kernel("ez_subband_quantize", "f64* int double double i32*")


class Quantized(NamedTuple):
    """A coefficient is `level * step`, moved towards zero by `pull / 256` steps."""

    levels: Int32s
    steps: Float64s  # for each segment, or one for all
    pull: int = 0

    def steps_by_frame(self) -> Float64s:
        frames = len(self.levels)
        return self.steps.repeat(frames) if len(self.steps) == 1 else _by_frame(self.steps, frames)

    def synthesise(self) -> Float64s:
        return bank.synthesise(self.levels, self.steps_by_frame(), self.pull / 256)

    def trimmed(self, grid: Float64s, spare: float) -> Quantized:
        """With levels moved one nearer to zero, cheapest first, for about `spare` more error."""
        sizes, steps = np.abs(self.levels), self.steps_by_frame()[:, None]
        now, then = (
            (np.abs(grid) - (n - self.pull / 256) * (n > 0) * steps) ** 2
            for n in (sizes, sizes - 1)
        )
        costs = np.where(sizes > 0, then - now, np.inf).ravel()
        order, levels = np.argsort(costs), self.levels.flatten()
        chosen = order[np.cumsum(costs[order]) <= spare]
        levels[chosen] -= np.sign(levels[chosen])
        return self._replace(levels=levels.reshape(sizes.shape))


class Quantizer(Protocol):
    guess: float  # the setting to try first
    slope: float  # of the error against the setting, both in logarithms

    def __call__(self, setting: float) -> Quantized: ...


def as_stored(steps: Float64s) -> Float64s:
    """16-bit floats, but with room for the exponents that 32-bit samples need."""
    fractions, exponents = np.frexp(np.clip(steps, _SMALLEST_STEP, 2.0**40))
    return np.ldexp(np.rint(fractions * 2048) / 2048, exponents)


def _by_frame(values: Float64s, frames: int) -> Float64s:
    return np.repeat(values, SEGMENT_FRAMES)[:frames]


def _levels(sizes: Float64s, grid: Float64s) -> Int32s:
    return np.copysign(np.minimum(sizes, _LARGEST_LEVEL), grid).astype(np.int32)


class Uniform:
    """For the context coder: one step for the whole block. The setting is that step."""

    def __init__(self, grid: Float64s, budget: float) -> None:
        self._grid = grid
        self._some = some = np.abs(grid[:: max(1, len(grid) // 256)])
        # Rounding to samples adds 1/12.
        wanted = max(budget / grid.size - 1 / 12, budget / grid.size / 2)
        self.guess, self.slope = (12 * wanted) ** 0.5, 1.6
        for _ in range(4):
            errors = some - np.floor(some / self.guess + 0.5 - _PULL) * self.guess
            self.guess *= min(wanted / max(float(np.square(errors).mean()), 1e-9), 9) ** 0.6

    def __call__(self, setting: float) -> Quantized:
        steps = as_stored(np.array([setting]))
        levels = np.empty(self._grid.shape, np.int32)
        _quantize(self._grid, self._grid.size, 1 / steps[0], 0.5 - _PULL, levels)
        places = self._some / steps[0]
        some = np.floor(places + 0.5 - _PULL)
        pull = ((some - places) * (some > 0)).sum() / max(np.count_nonzero(some), 1)
        return Quantized(levels, steps, round(256 * min(max(pull, -0.49), 0.49)))


class _Thresholded:
    """The published rule: each segment drops its smallest coefficients, up to a share of its
    budget. The setting is that share, which must leave room for the quantizer's error."""

    guess, slope = 0.5, 0.8

    def __init__(self, grid: Float64s, budget: float) -> None:
        self._grid, self._sizes = grid, np.abs(grid)
        padded = np.pad(self._sizes, [(0, -len(grid) % SEGMENT_FRAMES), (0, 0)])
        self._sorted = np.sort(padded.reshape(-1, SEGMENT_FRAMES * BANDS))
        self._dropped = np.cumsum(np.square(self._sorted), axis=1)
        self._budgets = self._dropped[:, -1:] * budget / max(self._dropped[:, -1].sum(), 1e-9)

    def thresholds(self, share: float) -> Float64s:
        count = (self._dropped[:, :-1] <= share * self._budgets).sum(axis=1)
        rows = np.arange(len(count))
        kept, dropped = self._sorted[rows, count], self._sorted[rows, count - 1] * (count > 0)
        # Anywhere between those two drops the same. This choice makes the step grow smoothly.
        spare = share * self._budgets[:, 0] - self._dropped[rows, count - 1] * (count > 0)
        return dropped + (kept - dropped) * np.sqrt(
            np.clip(spare / np.maximum(kept**2, 1e-9), 1e-6, 1)
        )


class DeadZone(_Thresholded):
    """For the Golomb coder: 0 below the threshold t, 1 up to 3h = 1.8 t, then steps of 2h."""

    def __call__(self, setting: float) -> Quantized:
        steps = as_stored(1.2 * self.thresholds(setting))
        places = self._sizes / _by_frame(steps, len(self._grid))[:, None]
        return Quantized(_levels((places + 0.5) * (places >= 1 / 1.2), self._grid), steps)


class SevenBits(_Thresholded):
    """For the arithmetic coder: what survives is quantized to 7 bits of the segment's largest.

    Where that alone would use over half of the segment's budget, it gets more bits. Where
    dropping coefficients cannot use the budget up, a setting past 1 gives it fewer.
    """

    def __call__(self, setting: float) -> Quantized:
        steps, thresholds = self._sorted[:, -1] / 127, self.thresholds(setting)
        finest = np.sqrt(6 * self._budgets[:, 0] / self._sorted.shape[1]) * min(1, 4 * setting)
        halvings = np.ceil(np.log2(np.maximum(steps / np.maximum(finest, _SMALLEST_STEP), 1)))
        steps, frames = as_stored(steps / 2**halvings * max(1, setting)), len(self._grid)
        kept = self._sizes >= _by_frame(thresholds, frames)[:, None]
        places = self._sizes / _by_frame(steps, frames)[:, None]
        return Quantized(_levels((places + 0.5) * kept, self._grid), steps)
