"""Checks the seconds or the samples that a caller asks for."""

from __future__ import annotations

import operator
from collections.abc import Sequence

from eegzip.errors import SettingsError

_ROUNDING_SECONDS = 1e-6


def check_span(start: float, stop: float | None, duration: float) -> None:
    """Raise unless `start` lies within the recording and not after `stop`."""
    if not 0 <= start <= duration + _ROUNDING_SECONDS:
        raise SettingsError(
            f"the start, {start:.15g} s, lies outside the recording, "
            f"which runs from 0 to {duration:.15g} s"
        )
    if stop is not None and not start <= stop:
        raise SettingsError(
            f"start = {start:.15g}, stop = {stop:.15g}: stop must not precede start"
        )


def check_samples(starts: Sequence[int], length: int, count: int) -> None:
    """Raise unless each window lies entirely within the `count` samples."""
    try:
        firsts, length = [*map(operator.index, starts)], operator.index(length)
    except TypeError:
        raise SettingsError("sample indices must be integers; `read` takes seconds") from None
    if length < 0:
        raise SettingsError(f"a window cannot be {length} samples long")
    for first in firsts:
        if not 0 <= first <= count - length:
            raise SettingsError(
                f"the samples {first:,} to {first + length:,} are not all in the recording, "
                f"which has {count:,}"
            )
