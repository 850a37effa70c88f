"""Finds the gain and the offset by which an exporter turned integers into floats."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from eegzip.array_types import Float64s, Floats, Int32s

_LARGEST_INDEX = 2.0**31 - 2
# A value this close to a grid point, in steps, takes part in the fit.
_NEAR = 0.25


class Gain(NamedTuple):
    gain: float
    offset: float

    def indices(self, values: Floats) -> Int32s:
        nearest = np.rint((values.astype(np.float64) - self.offset) / self.gain)
        return np.where(np.abs(nearest) <= _LARGEST_INDEX, nearest, 0).astype(np.int32)

    def values(self, indices: Int32s, like: Floats) -> Floats:
        return (indices * self.gain + self.offset).astype(like.dtype)


def guess_gains(distinct: Floats) -> Iterator[Gain]:
    """Grids on which most of the `distinct` values lie. They are finite and rising."""
    values = distinct.astype(np.float64)
    gaps = np.diff(values)
    # Strays make the smallest gap too small, and in a sparse signal only it is one step.
    ordered = np.sort(gaps[gaps > 0])
    last = 0.0
    for rank in (0, len(ordered) // 20, len(ordered) * 3 // 4) if len(ordered) else ():
        if ordered[rank] > 1.2 * last and (fitted := _fit(values, gaps, last := ordered[rank])):
            yield from _through_zero(distinct, fitted.gain)
            yield fitted


def _fit(values: Float64s, gaps: Float64s, step: float) -> Gain | None:
    """Each round's estimate is exact enough to count the steps over a longer distance."""
    for longest in (1, 4, 32, 256):
        steps = np.rint(gaps / step)
        near = (steps >= 1) & (steps <= longest) & (np.abs(gaps / step - steps) < _NEAR)
        if not near.any():
            return None
        step = gaps[near].sum() / steps[near].sum()
    middles = np.flatnonzero(near)
    origin = values[middles[len(middles) // 2]]
    for reach in (2.0**8, 2.0**12, 2.0**16, 2.0**20, _LARGEST_INDEX):
        places = (values - origin) / step
        indices = np.rint(places)
        inside = np.abs(indices) <= reach
        near = inside & (np.abs(places - indices) < _NEAR)
        if near.sum() < 0.8 * inside.sum() or not near.any():
            return None
        centre = indices[near].mean()
        x, y = indices[near] - centre, values[near] - origin - indices[near] * step
        slope = x @ y / max(x @ x, 1)
        step, origin = step + slope, origin + y.mean() - slope * centre
    return Gain(float(step), float(origin)) if step > 0 and near.mean() > 0.8 else None


def _through_zero(distinct: Floats, step: float) -> Iterator[Gain]:
    """Without an offset, the very gain can be found, and then nothing is left to correct."""
    sizes = np.abs(distinct.astype(np.float64))
    indices = np.rint(sizes / step)
    near = (indices > 0) & (np.abs(sizes / step - indices) < _NEAR / 4)
    if near.mean() > 0.8:
        ratios, slack = sizes[near] / indices[near], np.spacing(np.abs(distinct[near])) / 2
        yield Gain(float(np.median(ratios)), 0.0)
        lowest, highest = ratios - slack / indices[near], ratios + slack / indices[near]
        yield Gain(float(lowest.max() + highest.min()) / 2, 0.0)
