"""The slow wander under an ECG, as one whole level for every 192 samples."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from eegzip.array_types import Int32s, Int64s

SPACING = 192


def count_levels(length: int) -> int:
    return (length - 1) // SPACING + 2


def find_levels(values: Int64s) -> Int32s:
    """Means under a raised cosine that is twice as long as their spacing."""
    count, window = count_levels(len(values)), np.hanning(2 * SPACING + 1)
    padded = np.pad(values, (SPACING, 2 * SPACING + 1), "edge")
    spans = sliding_window_view(padded, len(window))[::SPACING][:count]
    return np.rint(spans @ window / window.sum()).astype(np.int32)


def interpolate(levels: Int32s, length: int) -> Int64s:
    before, within = np.divmod(np.arange(length, dtype=np.int64), SPACING)
    return (
        levels[before] * (SPACING - within) + levels[before + 1] * within + SPACING // 2
    ) // SPACING
