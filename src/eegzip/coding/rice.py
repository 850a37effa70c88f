"""Adaptive Golomb-Rice coding, with one parameter k for each context."""

import numpy as np

from eegzip.array_types import Int32s, Int64s
from eegzip.coding.contexts import CodeSteps, count_contexts
from eegzip.errors import DamagedArchiveError
from eegzip.native import Kernel

LONGEST_CODE_BYTES = 7  # an escape of 24 zeros, and 32 bits

_encode = Kernel("ez_rice_encode", "i32* int i64* int u8* i64* i32* i32* i32*")
_decode = Kernel("ez_rice_decode", "i32* int i64* int u8* int i64* i32* i32* i32*")


def encode(errors: Int32s, thresholds: Int64s) -> tuple[bytes, CodeSteps]:
    """Code each error as its low k bits, then the quotient as zeros ended by a one.

    An error's context is its activity quantized by `thresholds`. There, k is the least
    with `2^k * count >= sum of |e|` over the errors so far.
    """
    code = np.empty(LONGEST_CODE_BYTES * len(errors) + 1, np.uint8)
    steps = CodeSteps.empty(len(errors))
    size = _encode(errors, len(errors), thresholds, count_contexts(thresholds), code, *steps)
    return code[:size].tobytes(), steps


def decode(code: bytes, length: int, thresholds: Int64s) -> tuple[Int32s, CodeSteps]:
    """The inverse of `encode`, for `length` errors."""
    errors, steps = np.empty(length, np.int32), CodeSteps.empty(length)
    data = np.frombuffer(code, np.uint8)
    if _decode(errors, length, thresholds, count_contexts(thresholds), data, len(data), *steps):
        raise DamagedArchiveError("a Golomb code does not end where it should")
    return errors, steps
