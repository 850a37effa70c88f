"""Autoregressive coefficients by the Levinson-Durbin recursion."""

import numpy as np

from eegzip.array_types import Float64s, Int32s


def autocorrelation(samples: Int32s, order: int) -> Float64s:
    """The sums of `x[t] * x[t - lag]` for lags 0 to `order`."""
    x = samples.astype(np.float64)
    lags = range(min(order + 1, len(x)))
    sums = np.zeros(order + 1)
    sums[: len(lags)] = [x[lag:] @ x[: len(x) - lag] for lag in lags]
    return sums


def levinson_durbin(samples: Int32s, order: int) -> Float64s:
    """The `a` that makes `sum(a[i] * x[t - 1 - i])` the best prediction of `x[t]`.

    The recursion stops once a lower order predicts the signal perfectly, so a flat
    signal gives finite coefficients, where a general Toeplitz solver would fail.
    """
    sums = autocorrelation(samples, order)
    coefficients = np.zeros(order)
    error = sums[0]
    for known in range(order):
        if error <= sums[0] * np.finfo(float).eps:
            break
        reflection = (sums[known + 1] - coefficients[:known] @ sums[known:0:-1]) / error
        coefficients[:known] -= reflection * coefficients[:known][::-1]
        coefficients[known] = reflection
        error *= 1 - reflection**2
    return coefficients
