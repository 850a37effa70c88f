"""Physical values without the noise that calibrating leaves in their last digits."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from eegzip.array_types import Float64s
from eegzip.formats.description import Signal

# A double has 15 to 17 digits, and a gain, a product and a sum each spoil a part of the last.
_SOUND_DIGITS = 14
_SINGLE_DIGITS = (6, 7, 8, 9)  # nine tell any two singles apart


def shortened(physical: Float64s, stored: NDArray[Any], signal: Signal) -> Float64s:
    """Round each value to fewer decimals, as long as it still maps to the `stored` one."""
    values = physical.copy()
    # Near zero, a sum has only the decimals of its larger term.
    sizes = np.maximum(np.abs(physical), abs(signal.offset))
    counts = _SINGLE_DIGITS if stored.dtype == np.float32 else (_SOUND_DIGITS,)
    with np.errstate(all="ignore"):
        whole_digits = np.floor(np.log10(sizes)) + 1
        for count in reversed(counts):
            scales = 10.0 ** np.maximum(count - whole_digits, 0)
            rounded = np.rint(physical * scales) / scales
            back = (rounded - signal.offset) / signal.gain
            back = back.astype(stored.dtype) if stored.dtype.kind == "f" else np.rint(back)
            np.copyto(values, rounded, where=back == stored)
    return values
