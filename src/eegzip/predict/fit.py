"""Finds the filters for a group of signals, by weighted least squares."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from eegzip.array_types import Float64s, Int32s, Int64s
from eegzip.native import Kernel
from eegzip.predict.linear import CENTRE, SHIFT, WIDE, Filters, Restarts, find_errors, fold_spans
from eegzip.predict.observations import Lags, Observations, terms_of
from eegzip.predict.references import choose_references
from eegzip.predict.survey import survey

# What a reference's number and coefficients cost to store, at the least.
_REFERENCE_BITS = 8
_QUIET_ERROR, _MOST_TOLLS = 5, 15  # the toll grows with larger errors, up to so many times
_FREE_REFERENCES = 4  # that pay no toll
# Rows fitted together: enough to share the interpreter's work, few enough for the cache.
_BATCH = 8
# The rough prediction that references and first weights come from: three steps. More gain nothing.
_WHITENING = Lags(own=4, ahead=0, behind=0, references=0)
_WHITENED_ROWS = 8
# More long rows than this share the observations of so many, as they share the time of a block.
_USUAL_ROWS, _LONG_ROW = 64, 8192
_STEP = np.array([1.0, -1, 0, 0, 0])

_quantize = Kernel("ez_quantize", "path f64* int int u8* f64* i64* double double i32* i32*")


@dataclass(frozen=True)
class Search:
    """How hard the encoder looks."""

    own: int  # coefficients on the signal itself
    references: int
    ahead: int  # future samples of a reference
    behind: int  # past samples of a reference
    observations: int  # samples of each signal that the fit looks at
    refits: int  # further rounds, weighted by the errors of the last
    toll: float  # share of the variance that each further reference must add, to be worth its time

    def lags(self, references: int) -> Lags:
        return Lags(self.own, self.ahead, self.behind, references)

    def observations_for(self, signals: int) -> int:
        """A group with few signals has few terms to fit, and spends that time on more samples."""
        width = self.lags(0).width
        most = self.own + self.references * width
        usual = self.own + min(self.references, signals // 2) * width
        return int(self.observations * (most / usual) ** 1.5)


class _Rows(NamedTuple):
    """Each fold of each signal, in the order of `Filters`."""

    samples: Int32s
    folds: int
    signals: int
    length: int

    @classmethod
    def of(cls, signals: Int32s, folds: int) -> _Rows:
        """A signal's last sample repeats to fill its last fold."""
        length = -(-signals.shape[1] // folds)
        if folds == 1:
            return cls(signals, folds, len(signals), length)
        by_fold = np.empty((folds, len(signals), length), np.int32)
        for rows, (start, size, _) in zip(
            by_fold, fold_spans(signals.shape[1], folds), strict=True
        ):
            rows[:, :size], rows[:, size:] = signals[:, start : start + size], signals[:, -1:]
        return cls(by_fold.reshape(-1, length), folds, len(signals), length)


def fit(signals: Int32s, unbroken: Int64s, search: Search) -> Filters:
    """Fit the filters. `unbroken` has the start, length and fold of each fold or epoch."""
    rows = _Rows.of(signals, int(unbroken[-1, 2]) + 1)
    surveyed = survey(rows.samples)
    centre = (surveyed.total // rows.length).astype(np.int32)
    wanted = search.observations_for(rows.signals)
    if rows.length >= _LONG_ROW:
        wanted = min(
            wanted, max(search.observations * _USUAL_ROWS // len(centre), rows.length // 16)
        )
    epochs = unbroken[:, :2] if len(unbroken) > rows.folds else None
    seen = Observations(rows.samples, centre, epochs, wanted, search.lags(0))
    whitened, weights = seen.whiten(_whitening_filter(seen))
    references = _references(whitened, weights, rows, seen, search)
    problem = _Problem(rows, centre, surveyed.step_bits.copy(), seen, references)
    filters = problem.solve(weights, search.lags(references.shape[1]))
    for _ in range(search.refits):
        spans = fold_spans(signals.shape[1], rows.folds)
        errors = find_errors(signals, filters, Restarts.none(len(centre)), spans)
        errors.rows[-rows.signals :, errors.lengths[-1] :] = 0
        filters = problem.solve(seen.weights_from(errors.rows), search.lags(references.shape[1]))
    return filters


def _whitening_filter(seen: Observations) -> Float64s:
    """Fit one filter for all rows, which keeps sums and differences of signals exact."""
    weights = seen.whiten(_STEP)[1]
    some = np.arange(0, len(weights), -(-len(weights) // _WHITENED_ROWS), dtype=np.int32)
    upper = np.triu(seen.grams(some[:, None], weights[some], _WHITENING)).sum(axis=0)
    steps = upper[:3, :3] + np.triu(upper[:3, :3], 1).T
    steps += np.eye(3) * 1e-12 * steps[0, 0]  # a sine needs only two of them
    return np.convolve(np.append(1, -np.linalg.solve(steps, upper[:3, -1])), [1, -1])


def _references(
    whitened: Float64s, weights: Float64s, rows: _Rows, seen: Observations, search: Search
) -> Int32s:
    """Choose each row's references, overwriting `whitened`."""
    _, tiles, _, side = whitened.shape
    by_fold = whitened.reshape(rows.folds, rows.signals, *whitened.shape[1:])
    # Moments that are loud in most signals must not decide the references either.
    scales = np.sqrt(weights).reshape(rows.folds, rows.signals, tiles, 1, side)
    by_fold *= np.repeat(scales.mean(axis=1, keepdims=True), seen.piece, axis=3)
    # Chance alone explains 1 / observations of the variance, and in other samples costs as much.
    least_gain = 2 / seen.count + _REFERENCE_BITS * 2 * np.log(2) / rows.length
    count = min(search.references, rows.signals - 1)
    # The same saving is a smaller share of a noisy signal's size, so there the toll is higher.
    loudness = 1 / max(float(scales.mean()) * _QUIET_ERROR, 1 / _MOST_TOLLS)
    toll = search.toll * max(loudness, 1)
    least_gains = np.maximum(least_gain, toll * (np.arange(count) + 1 - _FREE_REFERENCES))
    chosen = choose_references(by_fold.reshape(rows.folds, rows.signals, -1), least_gains)
    return chosen[:, (chosen >= 0).any(axis=0)]


@dataclass(frozen=True)
class _Problem:
    rows: _Rows
    centre: Int32s
    step_bits: Int64s
    seen: Observations
    references: Int32s

    def solve(self, weights: Float64s, lags: Lags) -> Filters:
        count, terms = len(self.centre), terms_of(lags)
        sources = np.empty((count, 1 + lags.references), np.int32)
        sources[:, 0], sources[:, 1:] = np.arange(count), self.references
        totals = weights.sum(axis=1) * self.seen.piece
        shifts = np.empty((count, 3), np.int32)
        ranked = np.empty((count, len(terms.stored_places)), np.int32)
        for first in range(0, count, _BATCH):
            batch = slice(first, first + _BATCH)
            grams = self.seen.grams(sources[batch], weights[batch], lags)
            _quantize(
                *(grams, len(grams), grams.shape[1], terms.is_level, totals[batch]),
                *(self.step_bits[batch], self.seen.count, self.rows.length),
                *(shifts[batch], ranked[batch]),
            )
        stored = np.empty_like(ranked)
        stored[:, terms.stored_places] = ranked
        table = np.zeros((count, Filters.width(lags.references, lags.width)), np.int32)
        filters = Filters(table, lags.references, lags.width, lags.ahead)
        table[:, CENTRE], table[:, SHIFT : WIDE + 1] = self.centre, shifts
        filters.own[:, : lags.own] = stored[:, : lags.own]
        filters.cross[:] = stored[:, lags.own :].reshape(filters.cross.shape)
        # A reference stays listed only if it, or one after it, has kept a coefficient.
        is_used = np.logical_or.accumulate(filters.cross[:, ::-1].any(axis=2), axis=1)[:, ::-1]
        filters.distances[:] = np.where(is_used, sources[:, :1] - self.references, 0)
        return filters
