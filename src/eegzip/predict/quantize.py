"""From least-squares problems to integer coefficients that are worth their bits.

A problem is the Gram matrix of its terms, with the target last. Functions take a stack of them.
"""

from __future__ import annotations

import numpy as np

from eegzip.array_types import Bools, Float64s, Int32s
from eegzip.predict.linear import MAX_SHIFT

# About what a coefficient costs more than a zero.
_COEFFICIENT_BITS = 4.0
# Errors are whole numbers, so a variance below this saves nothing more.
_LEAST_VARIANCE = 0.02
_LARGEST_COEFFICIENT = 2.0**29
# A sum in single precision is off by about 1e-7.
_MOST_MAGNIFICATION = 2e5


def is_well_posed(grams: Float64s, factors: Float64s) -> bool:
    """Whether single precision in `grams` is enough.

    Solving for a few arbitrary targets tells how much a problem magnifies errors in its sums.
    """
    sizes = np.sqrt(np.einsum("kii->ki", grams))
    if (np.linalg.norm(factors, axis=2) > sizes * (1 + 1e-8) + 1e-4).any():
        return False  # they could be factorized only with a large ridge
    solved = sizes[:, :, None] * np.sin(np.arange(4 * sizes.shape[1]) ** 2).reshape(-1, 4)
    for term in range(sizes.shape[1]):
        solved[:, term] -= (factors[:, term, None, :term] @ solved[:, :term])[:, 0]
        solved[:, term] /= factors[:, term, term, None]
    return bool(np.square(solved).mean(axis=2).sum(axis=1).max() < _MOST_MAGNIFICATION)


def factorize(grams: Float64s) -> Float64s:
    """Cholesky factors. A small ridge keeps terms that repeat each other from failing it."""
    size = grams.shape[-1]
    places, raised, ridge = np.arange(size), grams.copy(), 1e-13
    while True:
        try:
            raised[:, places, places] = grams[:, places, places] * (1 + ridge) + 1e-9
            return np.asarray(np.linalg.cholesky(raised), np.float64)
        except np.linalg.LinAlgError:
            ridge *= 100


def solve(grams: Float64s) -> Float64s:
    """The unrounded coefficients."""
    factors = factorize(grams)
    upper = factors[:, :-1, :-1].transpose(0, 2, 1)
    return np.asarray(np.linalg.solve(upper, factors[:, -1, :-1, None])[..., 0], np.float64)


def quantize(
    factors: Float64s,
    weight: Float64s,
    observations: int,
    length: int,
    is_level: Bools,
    step_bits: Int32s,
) -> tuple[Int32s, Int32s, Bools, Int32s]:
    """Shift, coarseness, need of 64-bit sums, and coefficients, for signals of `length` samples.

    Coefficients are rounded from the last term to the first, and the earlier ones make up
    for each rounding (Babai's nearest plane). One that would not pay for itself becomes zero,
    which also chooses the order. `weight` is the sum of each problem's observation weights.
    """
    pivots = np.einsum("kii->ki", factors)[:, :-1]
    targets = factors[:, -1, :-1].copy()
    # Adding the share d to the squared error costs length * d / (2 ln 2) bits.
    error = factors[:, -1, -1] ** 2 + weight * _LEAST_VARIANCE
    # A term also fits some of the noise in the observed samples, which the others do not share.
    chance = max(0.0, 1 / observations - 1 / length)
    worthwhile = error * (chance + _COEFFICIENT_BITS * 2 * np.log(2) / length)

    active = targets**2 > 2 * worthwhile[:, None]
    step_shift = _best_shift(pivots, active & ~is_level, error / length)
    shift = np.maximum(_best_shift(pivots, active & is_level, error / length), step_shift)
    # A 32-bit sum must hold the predicted step times 2^shift. Giving up one bit keeps it fast.
    room = 30 - step_bits
    wide = step_shift > room + 1
    shift = np.where(wide, shift, np.clip(shift, 0, np.maximum(room, 0)))
    step_shift = np.minimum(step_shift, shift)

    units = np.exp2(-np.where(is_level, shift[:, None], step_shift[:, None]))
    limit = _LARGEST_COEFFICIENT * np.exp2(-shift.astype(float))
    coefficients = np.zeros(targets.shape)
    for term in reversed(range(targets.shape[1])):
        target, unit = targets[:, term], units[:, term]
        value = np.rint(np.clip(target / pivots[:, term], -limit, limit) / unit) * unit
        value *= target**2 - (target - value * pivots[:, term]) ** 2 > worthwhile
        coefficients[:, term] = value
        targets[:, :term] -= factors[:, term, :term] * value[:, None]
    return shift, shift - step_shift, wide, (coefficients / units).astype(np.int32)


def _best_shift(pivots: Float64s, active: Bools, error_per_sample: Float64s) -> Int32s:
    """Where one more bit on each active coefficient saves just as many bits of error."""
    spread = np.where(active, pivots**2, 0).sum(axis=1) / np.maximum(active.sum(axis=1), 1)
    shift = 0.5 * np.log2(np.maximum(spread / (12 * error_per_sample), 1))
    return np.minimum(np.rint(shift), MAX_SHIFT - 6).astype(np.int32)
