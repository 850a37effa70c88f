"""The channels that a caller has chosen, and their values in physical units."""

from __future__ import annotations

import operator
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from eegzip.errors import InputError, SettingsError
from eegzip.formats.description import Description, find_signals

Channels = Iterable[str | int] | str | int | None

_CACHED_VALUES = 1 << 16  # so many stay in the processor's cache from one step to the next


class Choice:
    """Some signals of one rate. `signal` is the first."""

    def __init__(self, found: Description, channels: Channels) -> None:
        if not found.signals:
            raise InputError("; ".join(["it has no signals to read", *found.warnings]))
        self.numbers = select([signal.label for signal in found.signals], channels)
        signals = [found.signals[number] for number in self.numbers]
        by_rate: dict[tuple[float, int], list[str]] = {}
        for number, signal in zip(self.numbers, signals, strict=True):
            alike = by_rate.setdefault((signal.rate, signal.samples), [])
            alike.append(f"{number} {signal.label!r}")
        if len(by_rate) > 1:
            listed = "; ".join(f"{rate:g} Hz: {', '.join(n)}" for (rate, _), n in by_rate.items())
            also = " and length" if len({rate for rate, _ in by_rate}) < len(by_rate) else ""
            raise SettingsError(
                f"one read takes signals of one rate{also}, so choose among: {listed}"
            )
        self.signal = signals[0]
        self._gains = np.array([[signal.gain] for signal in signals], float)
        # Adding -0.0 changes nothing, whereas adding 0.0 would turn -0.0 into 0.0.
        self._offsets = np.array([[signal.offset or -0.0] for signal in signals], float)
        markers = [[found.missing[number]] for number in self.numbers] if found.missing else []
        self._markers = np.array(markers, float)

    def calibrate(self, stored: NDArray[Any], out: NDArray[Any]) -> None:
        """It computes in float64, whatever the type of `out`."""
        rows = max(_CACHED_VALUES // max(out.shape[1], 1), 1)
        with np.errstate(all="ignore"):
            for some in (slice(first, first + rows) for first in range(0, len(out), rows)):
                values = out[some] if out.dtype == np.float64 else np.empty(out[some].shape)
                values[...] = stored[some]
                values *= self._gains[some]
                np.add(values, self._offsets[some], out=out[some])
        if self._markers.size:
            out[stored == self._markers] = np.nan


def select(labels: Sequence[str], channels: Channels) -> list[int]:
    """The numbers of the `channels`."""
    if channels is None:
        return list(range(len(labels)))
    numbers = []
    for choice in (
        [channels] if isinstance(channels, str) or not isinstance(channels, Iterable) else channels
    ):
        if isinstance(choice, str):
            found = find_signals(labels, choice)
        elif 0 <= operator.index(choice) < len(labels):
            found = [int(choice)]
        else:
            raise SettingsError(f"there is no signal {choice}; they are 0 to {len(labels) - 1}")
        if len(found) > 1:
            listed = ", ".join(map(str, found))
            raise SettingsError(
                f"several signals are called {choice!r}; choose by number: {listed}"
            )
        numbers += found
    if not numbers:
        raise SettingsError("no channel is chosen")
    return numbers
