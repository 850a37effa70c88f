"""Coarse and periodic signals, coded from the shape of their last few steps."""

import numpy as np

from eegzip.array_types import Int32s
from eegzip.coding.wire import counted
from eegzip.native import Kernel

_MODEL_WORDS = 7 * (1 << 16) + 2 * 18  # as in patterns.h

_code = Kernel("ez_patterns", "int i32* int u8* int i32*")


def encode(signal: Int32s, most_bytes: int) -> bytes | None:
    """Encode the signal, or return None if that would take more than `most_bytes`."""
    code = np.empty(most_bytes, np.uint8)
    size = _code(False, signal, len(signal), code, most_bytes, np.zeros(_MODEL_WORDS, np.int32))
    return counted(code[:size].tobytes()) if size <= most_bytes else None
