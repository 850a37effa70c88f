"""How much each signal may lose."""

from __future__ import annotations

from typing import NamedTuple

from eegzip.array_types import Int32s


class Bound(NamedTuple):
    """For one signal, through a whole recording. The default keeps it exact."""

    max_error: int = 0
    error_share: float = 0.0  # a block's squared error, over its energy about its own mean
    float_step: float = 0.0  # floats may move by half of this
    marker: int | None = None  # a value that means "no sample"; a block that has it stays exact


def limits_of(samples: Int32s) -> tuple[int, int]:
    """No lossy sample leaves the range that its block had, so none leaves the header's either."""
    return int(samples.min()), int(samples.max())
