"""Numbers of known widths, end to end, lowest bit first."""

import numpy as np

from eegzip.array_types import Int32s, Int64s
from eegzip.coding.wire import Cursor
from eegzip.native import Kernel

_WIDEST = 56

_move = Kernel("ez_bitfields", "int i64* i32* int u8*")


def pack(values: Int64s, widths: Int32s) -> bytes:
    """Zeros fill the last byte."""
    code = np.empty(_size(widths), np.uint8)
    _move(False, values.reshape(len(widths)), widths, len(widths), code)
    return code.tobytes()


def unpack(cursor: Cursor, widths: Int32s) -> Int64s:
    values = np.empty(len(widths), np.int64)
    _move(True, values, widths, len(widths), np.frombuffer(cursor.take(_size(widths)), np.uint8))
    return values


def _size(widths: Int32s) -> int:
    if len(widths) and not 0 <= widths.min() <= widths.max() <= _WIDEST:
        raise ValueError(f"a field has 0 to {_WIDEST} bits")
    return -(-int(widths.sum(dtype=np.int64)) // 8)
