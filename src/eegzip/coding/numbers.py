"""Adaptive arithmetic coding of side information: coefficients, run lengths, tables."""

import numpy as np
from numpy.typing import ArrayLike

from eegzip.array_types import Int32s
from eegzip.coding.wire import Cursor, counted
from eegzip.errors import DamagedArchiveError
from eegzip.native import Kernel

_code = Kernel("ez_numbers", "int i32* int u8* int")


def encode(values: ArrayLike) -> bytes:
    """Code 32-bit integers. The decoder must know how many; none take no bytes."""
    numbers = np.asarray(values).astype(np.int32, copy=False).ravel()
    if not len(numbers):
        return b""
    code = np.empty(2 * len(numbers), np.uint8)
    while (size := _code(False, numbers, len(numbers), code, len(code))) > len(code):
        code = np.empty(size, np.uint8)
    return counted(code[:size].tobytes())


def decode(cursor: Cursor, count: int) -> Int32s:
    numbers = np.empty(count, np.int32)
    if count:
        code = cursor.counted()
        if _code(True, numbers, count, code, len(code)):
            raise DamagedArchiveError("a coded number is wider than 32 bits")
    return numbers


def encode_steps(values: Int32s) -> bytes:
    """Encode each value as its difference from the previous one."""
    steps = values.copy()
    steps[1:] -= values[:-1]
    return encode(steps)


def decode_within(cursor: Cursor, count: int, low: int, high: int, what: str) -> Int32s:
    return check_within(decode(cursor, count), low, high, what)


def check_within(numbers: Int32s, low: int, high: int, what: str) -> Int32s:
    if numbers.size and not (low <= numbers.min() and numbers.max() <= high):
        raise DamagedArchiveError(f"{what} is outside {low}..{high}")
    return numbers
