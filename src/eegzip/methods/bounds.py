"""How much each signal may lose."""

from __future__ import annotations

from typing import NamedTuple

from eegzip.array_types import Int32s


class Bound(NamedTuple):
    """The error that one signal may have throughout a recording. The default allows none."""

    max_error: int = 0
    error_share: float = 0.0  # a block's squared error, over its energy about its own mean
    float_step: float = 0.0  # floats may move by half of this
    marker: int | None = None  # a value that means "no sample"; a block that has it stays exact


def limits_of(samples: Int32s) -> tuple[int, int]:
    """Return the block's range. Lossy samples stay within it, and so within the header's."""
    return int(samples.min()), int(samples.max())
