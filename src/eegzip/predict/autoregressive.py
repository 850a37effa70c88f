"""Prediction of a signal from its own past, with fixed or LMS-adapted coefficients."""

from dataclasses import dataclass
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from eegzip.array_types import Float64s, Int32s
from eegzip.native import Kernel
from eegzip.predict.bias import Bias

_MAX_ORDER = 64  # AR_MAX_ORDER in autoregressive.h

_predict = Kernel("ez_ar_predict", "f64* int int double int i32* int i32*")
_restore = Kernel(
    "ez_ar_restore", "f64* int int double int int int int i32* i32* int i32* i32* i32*"
)


class Update(IntEnum):
    """How the coefficients follow the signal; `v` is the last P samples."""

    FIXED = 0
    LMS = 1  # w += e * v, then a += step * (2 / t) * w


@dataclass(frozen=True)
class Predictor:
    coefficients: Float64s  # for x[t-1] .. x[t-P], at the start
    update: Update = Update.FIXED
    step: float = 0.0
    bits: int = 16  # predictions are clipped to signed integers this wide

    def __post_init__(self) -> None:
        if not (1 <= self.order <= _MAX_ORDER and 1 <= self.bits <= 32):
            raise ValueError(f"the order must be 1 to {_MAX_ORDER}, and the width 1 to 32 bits")

    @property
    def order(self) -> int:
        return len(self.coefficients)

    def kernel_arguments(self) -> tuple[Float64s, int, int, float, int]:
        """Kernels overwrite the first of these with the final coefficients."""
        coefficients = np.array(self.coefficients, np.float64)
        return coefficients, self.order, self.update, self.step, self.bits


class Prediction(NamedTuple):
    values: Int32s  # 0 for the first P samples, which have too short a past
    final_coefficients: Float64s


def predict(samples: Int32s, predictor: Predictor) -> Prediction:
    """`round(sum(a[i] * x[t - 1 - i]))` for every sample."""
    values = np.zeros(len(samples), np.int32)
    arguments = predictor.kernel_arguments()
    _predict(*arguments, samples, len(samples), values)
    return Prediction(values, arguments[0])


def restore(
    corrected: Int32s, predictor: Predictor, cancel_bias: bool, max_error: int = 0
) -> tuple[Int32s, Prediction, Bias]:
    """The samples whose errors, after prediction and bias cancellation, are `corrected`.

    Both stages need each sample before they can give the next, so they share one loop.
    """
    samples = np.array(corrected, np.int32)
    values, bias = np.zeros(len(samples), np.int32), Bias.none(len(samples))
    arguments = predictor.kernel_arguments()
    _restore(
        *arguments, cancel_bias, max_error, False, corrected, samples, len(samples), values, *bias
    )
    return samples, Prediction(values, arguments[0]), bias


def quantize_errors(
    samples: Int32s, predictor: Predictor, cancel_bias: bool, max_error: int
) -> Int32s:
    """Errors in steps of `2 * max_error + 1`, from which `restore` gives no sample further off.

    Prediction runs on the samples as they will be restored, so errors do not add up.
    """
    corrected, work = samples.copy(), np.zeros((3, len(samples)), np.int32)
    arguments = predictor.kernel_arguments()
    _restore(
        *arguments, cancel_bias, max_error, True, corrected, samples.copy(), len(samples), *work
    )
    return corrected
