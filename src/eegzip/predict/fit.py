"""Finds the filters for a group of signals, by weighted least squares."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np

from eegzip.array_types import Bools, Float64s, Floats, Int32s
from eegzip.predict.holds import Stretches
from eegzip.predict.linear import Filters, Rows
from eegzip.predict.observations import Observations
from eegzip.predict.quantize import factorize, is_well_posed, quantize, solve
from eegzip.predict.references import choose_references

# What a reference's number and coefficients cost to store, at the least.
_REFERENCE_BITS = 8
# Signals fitted together: enough to share the interpreter's work, few enough for the cache.
_BATCH = 32
# Steps in the rough prediction that references and first weights come from. More gain nothing.
_WHITENING = 3
_SINGLE_PRECISION_BITS = 20  # of the largest step


@dataclass(frozen=True)
class Search:
    """How hard the encoder looks."""

    own: int  # coefficients on the signal itself
    references: int
    ahead: int  # future samples of a reference
    behind: int  # past samples of a reference
    observations: int  # samples of each signal that the fit looks at
    refits: int  # further rounds, weighted by the errors of the last

    @property
    def cross_lags(self) -> range:
        return range(-self.ahead, self.behind)

    def observations_for(self, signals: int) -> int:
        """A group with few signals has few terms to fit, and spends that time on more samples."""
        width = 1 + len(self.cross_lags)
        most = self.own + self.references * width
        usual = self.own + min(self.references, signals // 2) * width
        return int(self.observations * (most / usual) ** 1.5)


def fit(
    rows: Rows, centre: Int32s, step_bits: Int32s, stretches: Stretches, search: Search
) -> Filters:
    """In single precision, which takes half the time, unless the signals need more."""
    if step_bits.max() <= _SINGLE_PRECISION_BITS and not search.refits:
        with suppress(_ImpreciseError):
            return _fit(rows, centre, step_bits, stretches, search, np.float32)
    return _fit(rows, centre, step_bits, stretches, search, np.float64)


class _ImpreciseError(Exception):
    """Some terms are so alike that single precision cannot tell them apart."""


def _fit(
    rows: Rows,
    centre: Int32s,
    step_bits: Int32s,
    stretches: Stretches,
    search: Search,
    dtype: type[np.floating[Any]],
) -> Filters:
    signals = len(centre)
    lags = range(-search.ahead, max(search.own, search.behind))
    seen = Observations(rows, centre, stretches, search.observations_for(signals), lags, dtype)
    whitened, scales = _whiten(seen, signals, _WHITENING)
    # Chance alone explains 1 / observations of the variance, and in other samples costs as much.
    least_gain = 2 / seen.count + _REFERENCE_BITS * 2 * np.log(2) / rows.length
    references = choose_references(whitened, min(search.references, signals - 1), least_gain)
    references = references[:, (references >= 0).any(axis=0)].copy()
    design = _Design(seen, search, references)

    parts = []
    for first in range(0, signals, _BATCH):
        batch = range(first, min(first + _BATCH, signals))
        grams = design.grams(batch, scales)
        for _ in range(search.refits):
            errors = np.array(list(map(design.errors, batch, solve(grams))))
            scales[first : batch.stop] = seen.scales(batch, errors)
            grams = design.grams(batch, scales)
        factors = factorize(grams)
        if dtype is np.float32 and not is_well_posed(grams, factors):
            raise _ImpreciseError
        weight = np.square(scales[first : batch.stop]).sum(axis=1).astype(np.float64)
        bits = step_bits[first : batch.stop]
        parts.append(quantize(factors, weight, seen.count, rows.length, design.is_level, bits))
    shift, coarse, wide, coefficients = (np.concatenate(part) for part in zip(*parts, strict=True))
    own, cross = design.split(coefficients)
    # A reference stays listed only if it, or one after it, has kept a coefficient.
    used = np.cumsum(np.count_nonzero(cross, axis=2)[:, ::-1], axis=1)[:, ::-1] > 0
    references[~used] = -1
    first_samples = rows.samples[:, 0].copy()
    return Filters(first_samples, centre, shift, coarse, wide, own, references, cross, search.ahead)


def _whiten(seen: Observations, signals: int, order: int) -> tuple[Float64s, Floats]:
    """Each signal's errors under one filter that suits them all, and the scales from those.

    Sharing the filter keeps sums and differences of signals exact.
    """
    steps, every = seen.steps(range(order + 1)), -(-signals // 8)
    some = steps[::every, ::-1].astype(np.float64)
    some *= seen.scales(range(0, signals, every), some[:, -1])[:, None]
    gram = (some @ some.transpose(0, 2, 1)).sum(axis=0)
    taps = np.append(1, -solve(gram[None])[0][::-1]).astype(seen.dtype)
    whitened = np.einsum("l,slo->so", taps, steps)
    scales = seen.scales(range(signals), whitened)
    # Moments that are loud in most signals must not decide the references either.
    return (whitened * scales.mean(axis=0)).astype(np.float64, copy=False), scales


class _Design:
    """The least-squares problem of each signal: its terms, and last the step to predict.

    Terms are built in the order of the stored coefficients. The Gram matrices list them
    from the most to the least likely to matter, which is the order that `quantize` needs.
    """

    def __init__(self, seen: Observations, search: Search, references: Int32s) -> None:
        self._seen, self._search, self._references = seen, search, references
        self._width = 1 + len(search.cross_lags)
        count = references.shape[1]
        own = seen.places(np.arange(len(references)), range(search.own))
        own[:, :2] = own[:, [1, 0]]  # the step to predict comes first
        cross = seen.places(references.astype(np.int64), search.cross_lags)
        self._places = np.hstack([own, cross.reshape(len(own), -1)])
        self._counts = (1 + search.own + (references >= 0).sum(axis=1) * self._width).tolist()
        self._terms = np.empty((1 + search.own + count * self._width, seen.count), seen.dtype)
        lag_rank = [4.0, *(0 if lag == 0 else 1 + abs(lag - 0.4) for lag in search.cross_lags)]
        own_rank = [4.0, *np.linspace(0.5, 3, search.own - 1)]
        rank = np.array([np.inf, *own_rank, *lag_rank * count])
        self._order = np.argsort(rank, kind="stable")
        is_level = [0, 1, *[0] * (search.own - 1), *([1] + [0] * (self._width - 1)) * count]
        self.is_level: Bools = np.array(is_level, bool)[self._order[:-1]]

    def grams(self, signals: range, scales: Floats) -> Float64s:
        grams = np.zeros((len(signals), len(self._terms), len(self._terms)))
        for gram, signal in zip(grams, signals, strict=True):
            terms = self._build(signal, scales[signal])
            gram[: len(terms), : len(terms)] = terms @ terms.T
        return grams.take(self._order, axis=1).take(self._order, axis=2)

    def errors(self, signal: int, solution: Float64s) -> Float64s:
        weights = np.empty(len(self._terms))
        weights[self._order] = np.append(-solution, 1)
        terms = self._build(signal, np.ones(self._seen.count, self._seen.dtype))
        return weights[: len(terms)] @ terms

    def split(self, coefficients: Int32s) -> tuple[Int32s, Int32s]:
        """The own and the cross coefficients, from ones in the order of the Gram matrices."""
        stored = np.empty_like(coefficients)
        stored[:, self._order[:-1] - 1] = coefficients
        own, cross = np.split(stored, [self._search.own], axis=1)
        return own, cross.reshape(*self._references.shape, self._width)

    def _build(self, signal: int, scales: Floats) -> Floats:
        return self._seen.weigh(self._places[signal, : self._counts[signal]], scales, self._terms)
