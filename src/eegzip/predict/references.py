"""Which earlier signals each signal is predicted from."""

import numpy as np

from eegzip.array_types import Float64s, Int32s

# Selection takes time and memory by the square of this. Signals refer within their bundle.
_BUNDLE = 256


def choose_references(whitened: Float64s, count: int, least_gain: float) -> Int32s:
    """Forward selection: signals x `count` rows of earlier signals, best first, then -1.

    `whitened` is signals x observations. A reference must remove at least the share
    `least_gain` of the variance that the ones before it left.
    """
    chosen = np.full((len(whitened), count), -1, np.int32)
    for first in range(0, len(whitened) if count else 0, _BUNDLE):
        bundle = whitened[first : first + _BUNDLE]
        found = _select(bundle @ bundle.T, count, least_gain)
        chosen[first : first + _BUNDLE] = np.where(found < 0, -1, found + first)
    return chosen


def _select(gram: Float64s, count: int, least_gain: float) -> Int32s:
    """All targets at once: row i of each matrix is the state of the search for signal i."""
    size = len(gram)
    targets = np.arange(size)
    covariance, variance = gram.copy(), np.tile(gram.diagonal(), (size, 1))
    negligible = gram.diagonal() * 1e-9 + 1e-30
    earlier = targets < targets[:, None]
    factors = np.zeros((size, count, size))
    chosen = np.full((size, count), -1, np.int32)
    searching = np.ones(size, bool)
    for k in range(count):
        usable = earlier & (variance > negligible)
        gains = np.where(usable, covariance**2 / np.maximum(variance, negligible), 0)
        best = gains.argmax(axis=1)
        left = variance[targets, targets]
        searching &= (gains[targets, best] > least_gain * left) & (left > negligible)
        if not searching.any():
            break
        chosen[searching, k] = best[searching]
        # One step of a Cholesky factorization takes the choice out of everything else.
        column = gram[best] - (factors[targets, :k, best][:, None] @ factors[:, :k])[:, 0]
        column *= (searching / np.sqrt(np.maximum(variance[targets, best], 1e-30)))[:, None]
        factors[:, k] = column
        covariance -= column[targets, targets][:, None] * column
        variance -= column**2
    return chosen
