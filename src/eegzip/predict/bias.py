"""Bias cancellation: each pattern of recent slopes learns the mean error that follows it."""

from typing import NamedTuple

import numpy as np

from eegzip.array_types import Int32s
from eegzip.native import Kernel

_cancel = Kernel("ez_cancel_bias", "i32* i32* int int i32* i32*")


class Bias(NamedTuple):
    contexts: Int32s  # 0..31: which of the last five steps rose
    means: Int32s  # to be added to the prediction

    @classmethod
    def none(cls, length: int) -> "Bias":
        return cls(np.zeros(length, np.int32), np.zeros(length, np.int32))


def cancel_bias(samples: Int32s, errors: Int32s, start: int) -> Bias:
    """Return, for each sample from `start` on, the rounded mean of its context's past errors."""
    if len(errors) != len(samples) or start < 0:
        raise ValueError("each sample needs one error, and start cannot be negative")
    bias = Bias.none(len(samples))
    _cancel(samples, errors, start, len(samples), *bias)
    return bias
