"""Finds the evenly spaced grid that some numbers lie near, however sparsely they cover it."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from eegzip.array_types import Float64s, Floats

_SMALL_GAPS = 96
_MOST_STEPS = 256  # in the largest of those gaps
_FREQUENCIES_PER_STEP = 8
# The mean cosine of the distances from a grid: 1 on it, and about 0 for any other numbers.
_LEAST_COHERENCE = 0.35
_NEAR = 0.3  # in steps
_MOST_PAIRS = 512
_MOST_INDEX = 2.0**30
_FINE_STEP, _SPECTRUM_UNITS = 8, 1 << 16  # in units of rounding


class Spacing(NamedTuple):
    step: float
    origin: float  # a point of the grid amid the numbers


def find_spacing(distinct: Floats) -> Spacing | None:
    """Return the grid of the finite, ascending `distinct` numbers, or None."""
    values = distinct.astype(np.float64)
    gaps = np.diff(values)
    last_places = np.spacing(np.abs(distinct[:-1]))
    distances = None
    for step, reach in _guesses(gaps, last_places):
        distances = _distances(values) if distances is None else distances
        if (exact := _sharpen(distances, step, reach)) and (found := _place(values, exact)):
            return found
    return None


def find_spacing_of_rounded(distinct: Float64s, unit: float) -> Spacing | None:
    """For numbers that were rounded to multiples of `unit`, which is no grid worth finding.

    Gaps of a few units say little about the step, but the spectrum of the numbers' places does.
    """
    if (found := find_spacing(distinct)) and found.step > _FINE_STEP * unit:
        return found
    places = np.rint((distinct - distinct[len(distinct) // 2]) / unit)
    places = places[np.abs(places) < _SPECTRUM_UNITS / 4].astype(int)
    spectrum = np.abs(np.fft.rfft(np.bincount(places % _SPECTRUM_UNITS, None, _SPECTRUM_UNITS)))
    lowest = _SPECTRUM_UNITS // (2 * _FINE_STEP)
    peak = lowest + int(spectrum[lowest:].argmax())
    if spectrum[peak] < max(_LEAST_COHERENCE * len(places), 3.5 * len(places) ** 0.5):
        return found if found and found.step > 1.5 * unit else None
    step = _sharpen(_distances(distinct), unit * _SPECTRUM_UNITS / peak, unit * np.ptp(places) / 8)
    return _place(distinct, step) if step else None


def _guesses(gaps: Float64s, last_places: Floats) -> Iterator[tuple[float, float]]:
    """Steps, each with the distance over which it can be trusted to count."""
    order = np.argsort(gaps)
    # The very smallest have all been rounded down, so the small ones reach well past them.
    limit = 2.5 * gaps[order[:_SMALL_GAPS][-1]]
    small = order[: np.count_nonzero(gaps <= limit)]
    small = small[np.linspace(0, len(small) - 1, min(len(small), _SMALL_GAPS)).astype(int)]
    smallest, reach = gaps[small], gaps[small[-1]]
    # Any floats lie on the grid of their last place, and a step near that saves nothing.
    finest = 2 * float(np.sort(last_places[small])[len(smallest) // 2])
    counts = np.arange(0.625, min(reach / finest, _MOST_STEPS) + 0.2, 1 / _FREQUENCIES_PER_STEP)
    angles = np.outer(counts * (2 * np.pi), smallest / reach).astype(np.float32)
    periodogram = np.cos(angles).mean(axis=1)
    middle = periodogram[1:-1]
    is_peak = (
        (middle > _LEAST_COHERENCE) & (middle >= periodogram[:-2]) & (middle > periodogram[2:])
    )
    for count in counts[1:-1][is_peak][:3]:
        yield reach / count, reach
    # Where an index has several values, the smallest gaps lie between those.
    usual = gaps[order[len(order) * 3 // 4]]
    if usual > max(8 * reach, finest) or len(order) < 2 * _SMALL_GAPS:
        yield usual, usual
    # In very sparse numbers, only the smallest gap is one step.
    if reach > _MOST_STEPS * smallest[0] > _MOST_STEPS * 8 * finest:
        yield smallest[0], reach


def _distances(values: Float64s) -> Float64s:
    """Return distances of all sizes between the values, in ascending order."""
    lags = [1 << power for power in range((len(values) - 1).bit_length())]
    every = len(values) // _MOST_PAIRS + 1
    gaps = [(values[lag:] - values[:-lag])[:: every if lag > 1 else 1] for lag in lags]
    return np.sort(np.concatenate(gaps))


def _sharpen(distances: Float64s, step: float, reach: float) -> float | None:
    """Refine the step in rounds, each of which can count the steps in longer distances."""
    reach = max(reach, 1.5 * step)
    while True:
        end = max(int(np.searchsorted(distances, reach, "right")), 1)
        places = distances[max(end - _MOST_PAIRS, 0) : end] / step
        counts = np.rint(places)
        misses = places - counts
        if counts[-1] > _MOST_INDEX or np.cos(2 * np.pi * misses).mean() < _LEAST_COHERENCE / 2:
            return None
        counts[np.abs(misses) > _NEAR] = 0
        step += step * float(counts @ misses) / max(float(counts @ counts), 1)
        if end == len(distances):
            return step
        reach = max(4 * reach, float(distances[end]))


def _place(values: Float64s, step: float) -> Spacing | None:
    origin = values[len(values) // 2]
    angles = 2 * np.pi * (values - origin) / step
    phase = complex(np.cos(angles).mean(), np.sin(angles).mean())
    if not abs(phase) > _LEAST_COHERENCE:
        return None
    origin += step * np.angle(phase) / (2 * np.pi)
    for _ in range(2):
        indices = np.rint((values - origin) / step)
        misses = values - origin - indices * step
        is_near = np.abs(misses) < _NEAR * 1.5 * step
        if not is_near.any():
            return None
        indices, misses = indices[is_near], misses[is_near]
        centred = indices - indices.mean()
        slope = (centred @ misses) / max(float(centred @ centred), 1)
        step, origin = step + slope, origin + misses.mean() - slope * indices.mean()
    return Spacing(float(step), float(origin)) if step > 0 and np.isfinite(origin) else None
