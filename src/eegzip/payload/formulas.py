"""Finds the very formula by which an exporter turned integers into floats.

The grid gives the gain and the offset nearly. Exporters also change units, and round on the way,
so candidates are built around those two numbers, and the one that misses fewest values wins.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from eegzip.array_types import Float64s, Floats
from eegzip.payload import grids, leading_bits
from eegzip.payload.grids import DIVIDES, ROUNDS_FIRST, ROUNDS_SECOND, Formula
from eegzip.predict.spacing import Spacing, find_spacing

FEW_VALUES = 8  # no more than these go into a table
_PROBE_PIECES, _PIECE_SAMPLES = 32, 128
_EXACT_SHARE = 0.004  # of misses, below which the search ends
# Rounds of the contest: the values that candidates are tried on, and how many of them go on.
_ROUNDS = (24, 256), (192, 24)
_NEAR_GRID = 0.45  # steps
_MOST_LOST_BITS = 32  # by a value that is too large for the grid, and so a stray
# Large corrections are noise that prediction might have explained.
_CORRECTION_WEIGHT = 1.25
_REMEMBERED = 4  # formulas of other signals
# After so many signals in a row without an exact formula, it is none of those that we know.
_MOST_FAILURES = 3

# A change of unit, and the ranges of ADCs.
_UNITS = [10.0**power for power in range(-9, 10) if power]
_FACTORS = sorted({*_UNITS, *np.array(_UNITS, np.float32).tolist()})
_DIVISORS = [*_FACTORS, *(2.0**bits - 1 for bits in (11, 12, 15, 16, 23, 24))]
_SCALINGS = np.array([*((f, 0) for f in _FACTORS), *((d, DIVIDES) for d in _DIVISORS)])
_SHIFT_STEPS = (1 << 8, 1 << 15)  # how far from 0 an offset that is added last may lie


class Fit(NamedTuple):
    formula: Formula
    bits: float  # a sample, that its corrections took


class FormulaSearch:
    """Searches for the formulas of one block's signals, which usually share one or its form."""

    def __init__(self) -> None:
        self._known: list[Formula] = []
        self._failures = 0

    def find_all(
        self, signals: Sequence[Floats], earlier: Sequence[Fit | None]
    ) -> list[tuple[Fit | None, bool]]:
        """Call `find` for each signal. A grid too fine to detect in one may be found in another."""
        found = list(map(self.find, signals, earlier))
        for row, (fit, _) in enumerate(found):
            if self._known and not (fit and fit.formula in self._known):
                found[row] = self.find(signals[row], fit, is_second=True)
        return found

    def find(
        self, signal: Floats, earlier: Fit | None, is_second: bool = False
    ) -> tuple[Fit | None, bool]:
        """Return the formula if it saves bits, and whether the signal had enough values to tell."""
        probe = _probe(signal)
        distinct = np.unique(probe[np.isfinite(probe)])
        if len(distinct) <= FEW_VALUES:
            return None, False
        with np.errstate(all="ignore"):
            known = [earlier.formula] if earlier else []
            formula, share = _best(np.array(known + self._known).reshape(-1, 5), distinct)
            if share > _EXACT_SHARE and not is_second:
                formula, share = self._search(distinct) or (formula, share)
            fit = _if_worthwhile(formula, probe) if formula else None
        if fit and share <= _EXACT_SHARE and fit.formula not in self._known:
            self._known = [fit.formula, *self._known[: _REMEMBERED - 1]]
        return fit, True

    def _search(self, distinct: Floats) -> tuple[Formula | None, float] | None:
        trimmed = len(distinct) // 100 + 1  # a marker such as 1e30 is no part of the grid
        distinct = distinct[trimmed:-trimmed]
        spacing = find_spacing(distinct)
        if spacing is None:
            return None
        places = (distinct.astype(np.float64) - spacing.origin) / spacing.step
        distinct = distinct[np.abs(places - np.rint(places)) < _NEAR_GRID]
        if len(distinct) < FEW_VALUES // 2:
            return None
        best: tuple[Formula | None, float] = None, 2.0
        for candidates in self._candidates(spacing, distinct):
            formula, share = _best(candidates, distinct)
            if formula and _EXACT_SHARE < share < min(best[1], 0.4):
                formula, share = _polish(formula, distinct)
            # A longer formula has to earn its bytes.
            best = (formula, share) if share < 0.9 * best[1] else best
            if best[1] <= _EXACT_SHARE:
                break
        self._failures = 0 if best[1] <= 8 * _EXACT_SHARE else self._failures + 1
        return best

    def _candidates(self, spacing: Spacing, distinct: Floats) -> Iterator[Float64s]:
        """Yield tables of candidate formulas, the simpler and likelier ones first."""
        lines = _lines(spacing, distinct)
        is_single = distinct.itemsize == 4
        yield _table(*_variants(lines, 1.0, is_single))
        if self._failures >= _MOST_FAILURES:
            return
        forms = [(f.scale, int(f.flags) & DIVIDES) for f in self._known if f.scale != 1]
        for scalings in (np.array(forms).reshape(-1, 2), _SCALINGS):
            scales, divides = scalings.T[:, :, None]
            gains, offsets = _variants(lines, np.where(divides, scales, 1 / scales), is_single)
            for rounding in (ROUNDS_FIRST,) if is_single else (0, ROUNDS_FIRST):
                yield _table(gains, offsets, scales, 0, divides + rounding)
        if is_single:
            yield from _shifted(spacing, distinct)


def _probe(signal: Floats) -> Floats:
    """Sample the signal in runs, as every tenth value of a ramp would suggest too coarse a grid."""
    spacing = len(signal) // _PROBE_PIECES
    if spacing <= _PIECE_SAMPLES:
        return signal
    return signal[: spacing * _PROBE_PIECES].reshape(-1, spacing)[:, :_PIECE_SAMPLES].ravel()


def _lines(spacing: Spacing, distinct: Floats) -> Float64s:
    """Return rows of gain and offset: one through zero, and those with the nearest offsets."""
    values = distinct.astype(np.float64)
    counted = np.rint((values - spacing.origin) / spacing.step)
    lines = []
    for first in np.rint(spacing.origin / spacing.step) + np.array([0, -1, 1]):
        indices = counted + first
        by_size = np.argsort(np.abs(indices))
        near, far = by_size[:16], by_size[len(by_size) // 2 :]
        offset = spacing.origin - first * spacing.step
        if distinct.itemsize == 4:
            lines += [(indices @ values / (indices @ indices), 0), (spacing.step, offset)]
            continue
        # Sums of doubles round too coarsely. Small values show the offset, and large the gain.
        gain = spacing.step
        for _ in range(2):
            offset = np.median(values[near] - indices[near] * gain)
            gain = np.median((values[far] - offset) / indices[far])
        lines += [(np.median(values[far] / indices[far]), 0), (gain, offset)]
    return np.array(lines)


def _variants(
    lines: Float64s, factors: float | Float64s, is_single: bool
) -> tuple[Float64s, Float64s]:
    """Return the gains and offsets times `factors`, also as an exporter may have rounded them."""
    gains, offsets = (_as_written(lines[:, column] * factors) for column in range(2))
    if not is_single:
        nudges = [gains[-1] + count * np.spacing(gains[-1]) for count in (-2, -1, 1, 2)]
        gains, offsets = [*gains, *nudges], [*offsets, *[offsets[-1]] * len(nudges)]
    return np.concatenate(gains * 2, -1), np.concatenate(offsets + [offsets[-1]] * len(gains), -1)


def _as_written(numbers: Float64s) -> list[Float64s]:
    """Return the numbers as short decimals, those as float32, as float32, and unchanged."""
    decimals = [_rounded(numbers, digits) for digits in (3, 6, 9)]
    singles = [each.astype(np.float32).astype(np.float64) for each in (*decimals[:2], numbers)]
    return [*decimals, *singles, numbers]


def _rounded(numbers: Float64s, digits: int) -> Float64s:
    places = digits - 1 - np.floor(np.log10(np.abs(np.where(numbers, numbers, 1))))
    up, down = 10.0 ** np.maximum(places, 0), 10.0 ** np.maximum(-places, 0)
    return np.rint(numbers * up / down) / up * down


def _shifted(spacing: Spacing, distinct: Floats) -> Iterator[Float64s]:
    """Yield formulas that round before adding an offset, as baseline removal does."""
    gains = np.concatenate(_as_written(np.array([spacing.step])))[:, None]
    # Values that all had one exponent before show only that, and any such offset will do.
    middle = float(distinct[len(distinct) // 2])
    sizes = 1.5 * np.exp2(
        np.ceil(np.log2(float(distinct[-1]) - float(distinct[0]))) + np.arange(16)
    )
    yield _table(gains, spacing.origin - middle + sizes, 1, middle - sizes, ROUNDS_FIRST)
    for reach in _SHIFT_STEPS:
        firsts = np.rint(spacing.origin / spacing.step) + np.arange(-reach, reach)
        is_wide = reach > _SHIFT_STEPS[0]
        for gain in gains[-3:-1] if is_wide else [gains]:
            shifts = (spacing.origin - firsts * gain).astype(np.float32)
            yield _table(gain, 0, 1, shifts, ROUNDS_FIRST)
    first = np.rint(spacing.origin / spacing.step)
    scales, divides = _SCALINGS.T[:, :, None]
    unscaled = np.concatenate(_as_written(spacing.step * np.where(divides, scales, 1 / scales)), 1)
    for shift in _as_written(np.array(spacing.origin - first * spacing.step))[::3]:
        yield _table(unscaled, 0, scales, shift, divides + ROUNDS_FIRST + ROUNDS_SECOND)


def _table(
    gains: ArrayLike,
    offsets: ArrayLike,
    scales: ArrayLike = 1,
    shifts: ArrayLike = 0,
    flags: ArrayLike = 0,
) -> Float64s:
    columns = np.broadcast_arrays(gains, offsets, scales, shifts, flags)
    return np.stack(columns, axis=-1, dtype=np.float64).reshape(-1, 5)


def _best(candidates: Float64s, distinct: Floats) -> tuple[Formula | None, float]:
    """Return the first candidate that misses the fewest values, and the fraction that it misses."""
    for count, survivors in _ROUNDS:
        if len(candidates) > survivors:
            some = np.ascontiguousarray(distinct[:: max(len(distinct) // count, 1)])
            order = np.argsort(grids.count_misses(candidates, some), kind="stable")
            candidates = candidates[np.sort(order[:survivors])]
    candidates = candidates[np.isfinite(candidates).all(axis=1) & (candidates[:, 0] > 0)]
    if not len(candidates):
        return None, 1.0
    misses = grids.count_misses(candidates, distinct)
    return Formula(*candidates[misses.argmin()].tolist()), misses.min() / len(distinct)


def _polish(formula: Formula, distinct: Floats) -> tuple[Formula | None, float]:
    """Refine the gain and offset in shrinking fractions of the values' last place."""
    largest = float(np.abs(distinct[[0, -1]]).max())
    best: tuple[Formula | None, float] = formula, 1.0
    moves = np.array([0, -1, 1, -2, 2])
    for part in (2.0**-4, 2.0**-6, 2.0**-8):
        gain, offset, scale, shift, flags = best[0] or formula
        precision = part * np.finfo(np.float32 if flags else distinct.dtype).eps
        gains = gain + moves[:, None] * max(gain * precision, np.spacing(gain))
        nudge = max(largest * precision * gain / formula.step, np.spacing(abs(offset)))
        offsets = offset + moves * nudge * bool(offset)
        shifts = shift + moves * np.spacing(np.float32(abs(shift))) * bool(shift)
        tables = (
            _table(gains, offsets, scale, shift, flags),
            _table(gain, offset, scale, shifts, flags),
        )
        best = _best(np.unique(np.vstack(tables), axis=0), distinct)
    return best


def _if_worthwhile(formula: Formula, probe: Floats) -> Fit | None:
    """Return the fit if its grid saves bits over storing the floats, or else None."""
    finite = probe[np.isfinite(probe) & (probe != 0)]
    unused = np.finfo(probe.dtype).nmant + 1 - leading_bits.survey(probe)[1]
    last_places = np.log2(np.spacing(np.abs(finite)), dtype=np.float64) + unused
    saved = np.maximum(np.log2(formula.step) - last_places, -_MOST_LOST_BITS).sum() / len(probe)
    bits = 8 * len(grids.split(probe, formula, np.empty(len(probe), np.int32))) / len(probe)
    return Fit(formula, bits) if saved > _CORRECTION_WEIGHT * bits else None
