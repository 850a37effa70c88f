"""The pieces of a block that a least-squares fit looks at, and the sums over them."""

from __future__ import annotations

import math
from functools import cache
from itertools import chain
from typing import NamedTuple

import numpy as np

from eegzip.array_types import Bools, Float64s, Int32s, Int64s, UInt8s
from eegzip.native import Kernel
from eegzip.predict.holds import Stretches
from eegzip.predict.linear import MARGIN

# The error variance counts as steady within a piece of this many samples.
_PIECE = 48
# The variance of rounding: no prediction gets below it, and no weight may rise without bound.
_LEAST_VARIANCE = 1 / 12
_SIDE, _DIAGONALS = 4, 6  # as in observations.c

_observe = Kernel("ez_observe", "rows int int i32* i64* i64* f64*")
_whiten = Kernel("ez_whiten", "path f64* int i64* f64* f64* f64*")
_grams = Kernel("ez_grams", "path f64* i64* f64* i32* int i64* i64* f64* f64*")


class Lags(NamedTuple):
    """The samples that a filter looks at."""

    own: int  # coefficients on the signal itself
    ahead: int  # future samples of a reference
    behind: int  # past samples of a reference
    references: int

    @property
    def width(self) -> int:
        """Coefficients on one reference."""
        return self.ahead + 1 + self.behind


class Terms(NamedTuple):
    """The terms of a filter, from the most to the least likely to matter, which is the order that
    quantizing needs. The step to predict comes last."""

    samples: Int64s  # terms x 2: each is the first of these samples less the second
    is_level: UInt8s
    stored_places: Int64s  # of their coefficients, in the order of `Filters`


@cache
def terms_of(lags: Lags) -> Terms:
    zero = lags.own + 1 + lags.references * lags.width  # the place after all samples
    level_rank = 4.0
    ranked = [(level_rank, 1, zero)]
    ranked += [
        (rank, lag, lag + 1) for lag, rank in enumerate(np.linspace(0.5, 3, lags.own - 1), 1)
    ]
    for now in range(lags.own + 1 + lags.ahead, zero, lags.width):
        ranked.append((level_rank, now + 1, zero))
        for lag in range(-lags.ahead, lags.behind):
            ranked.append((1 + abs(lag - 0.4) if lag else 0, now + lag, now + lag + 1))
    order = np.argsort([rank for rank, _, _ in ranked], kind="stable").astype(np.int64)
    samples = np.array([*(ranked[place][1:] for place in order), (0, 1)], np.int64)
    return Terms(samples, (samples[:, 1] == zero).astype(np.uint8), order)


def _aligned(shape: tuple[int, ...]) -> Float64s:
    """Allocate an array aligned to cache lines, which doubles the speed of the sums."""
    size = math.prod(shape)
    room = np.empty(size + _SIDE)
    return room[-room.ctypes.data // room.itemsize % _SIDE :][:size].reshape(shape)


def _spread_evenly(length: int, wanted: int, lags: Lags) -> tuple[Int64s, int]:
    """Return the starts of evenly spread pieces, and their length."""
    # The first samples are predicted from a margin, and would mislead the fit.
    skipped = min(MARGIN, length // 16)
    span = length - skipped - min(lags.ahead, skipped)
    piece = min(_PIECE, span)
    pieces = min(_SIDE * max(round(wanted / piece / _SIDE), 1), span // piece)
    numbers = np.arange(pieces, dtype=np.int64)
    return skipped + numbers * (span - piece) // max(pieces - 1, 1), piece


def _spread_within(epochs: Int64s, wanted: int, lags: Lags) -> tuple[Int64s, int]:
    """As `_spread_evenly`, where no piece, nor what it is predicted from, may leave its epoch."""
    usual = int(np.sort(epochs[:, 1])[len(epochs) // 2])
    skipped, ahead = min(lags.own, usual // 2), min(lags.ahead, usual // 4)
    span = usual - skipped - ahead
    piece = span // -(-span // _PIECE)
    ranges = [range(at + skipped, at + size - ahead - piece + 1, piece) for at, size in epochs]
    starts = np.fromiter(chain(*ranges), np.int64)
    pieces = min(_SIDE * max(round(wanted / piece / _SIDE), 1), len(starts))
    return starts[np.arange(pieces) * len(starts) // pieces], piece


class Observations:
    """Evenly spread pieces of all rows. Weights and variances are rows x pieces."""

    def __init__(
        self, rows: Int32s, centre: Int32s, epochs: Int64s | None, wanted: int, lags: Lags
    ) -> None:
        """Choose the pieces. `epochs` has the start and the length of each epoch."""
        count, length = rows.shape
        starts, self.piece = (
            _spread_evenly(length, wanted, lags)
            if epochs is None
            else _spread_within(epochs, wanted, lags)
        )
        tiles = -(-len(starts) // _SIDE)
        self.count = self.piece * len(starts)
        # Pieces that only fill the last tile repeat the last one, and get no weight.
        self._starts = starts[np.minimum(np.arange(tiles * _SIDE), len(starts) - 1)]
        self._is_counted = self._live_pieces(Stretches.find(rows))
        self._is_counted[:, len(starts) :] = False

        before = max(lags.own, lags.behind) + _DIAGONALS
        window = before + self.piece + lags.ahead + lags.width
        self._sizes = np.array([tiles, window, before, self.piece], np.int64)
        self._values = _aligned((count, tiles, window, _SIDE))
        _observe(rows, count, length, centre, self._sizes, self._starts, self._values)

    def _live_pieces(self, stretches: Stretches) -> Bools:
        """Mark the pieces without flat samples, or in a mostly flat row those with the fewest."""
        held = stretches.held_before(np.append(self._starts, self._starts + self.piece))
        within = held[:, len(self._starts) :] - held[:, : len(self._starts)]
        ordered = np.sort(within, axis=1)
        lower, upper = (ordered[:, len(self._starts) * quarters // 4, None] for quarters in (1, 3))
        return within <= np.maximum(lower, np.minimum(upper, self.piece // 2))

    def whiten(self, taps: Float64s) -> tuple[Float64s, Float64s]:
        """The errors under one filter of five taps on samples, and the weights from them."""
        count, tiles, _, _ = self._values.shape
        errors, squares = (
            np.empty((count, tiles, self.piece, _SIDE)),
            np.empty((count, tiles * _SIDE)),
        )
        _whiten(self._values, count * tiles, self._sizes, taps, errors, squares)
        return errors, self._weights(squares)

    def weights_from(self, errors: Int32s) -> Float64s:
        """Return the pieces' weights, from the `errors` of all samples."""
        pieces = errors[:, self._starts[:, None] + np.arange(self.piece)].astype(np.float64)
        return self._weights(np.einsum("rpt,rpt->rp", pieces, pieces))

    def _weights(self, squares: Float64s) -> Float64s:
        """Return weights that make quiet and loud pieces count equally."""
        return self._is_counted / (squares / self.piece + _LEAST_VARIANCE)

    def grams(self, sources: Int32s, weights: Float64s, lags: Lags) -> Float64s:
        """The upper triangles of the Gram matrices of `terms_of(lags)`.

        A row of `sources` is a signal and its references, and `weights` has a row for each.
        """
        terms = terms_of(lags).samples
        size = len(terms)
        found, scratch = np.empty((len(sources), size, size)), np.empty((size + 1, size + 1))
        limits = np.array([lags.own, -lags.ahead, lags.behind, lags.references], np.int64)
        _grams(
            self._values, self._sizes, weights, sources, len(sources), limits, terms, scratch, found
        )
        return found
