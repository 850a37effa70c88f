"""Checks the seconds that a caller asks for."""

from __future__ import annotations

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
        raise SettingsError(f"start = {start:.15g}, stop = {stop:.15g}: the times must rise")
