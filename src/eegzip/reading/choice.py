"""The channels that a caller has chosen, and their values in physical units."""

from __future__ import annotations

import operator
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from eegzip.errors import InputError, SettingsError
from eegzip.formats.description import Description, find_signals
from eegzip.native import Kernel

Channels = Iterable[str | int] | str | int | None

_TYPES = [np.dtype(name) for name in ("int16", "int32", "float32", "float64")]  # of calibrate.c

_calibrate = Kernel("ez_calibrate", "path any int int int f64* any int int")


class Choice:
    """The chosen signals, which share one rate. `signal` is the first of them."""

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
        # Adding -0.0 changes nothing, whereas adding 0.0 would turn -0.0 into 0.0.
        self._lines = np.array([(signal.gain, signal.offset or -0.0) for signal in signals], float)
        markers = [[found.missing[number]] for number in self.numbers] if found.missing else []
        self._markers = np.array(markers, float)

    def calibrate(self, stored: NDArray[Any], out: NDArray[Any]) -> None:
        """Convert `stored` to physical values in `out`, computing in float64.

        `out` is float32 or float64, and each of its rows is contiguous.
        """
        native = stored.dtype.newbyteorder("=")
        kind = native if native in _TYPES else np.dtype(float)
        stored = np.require(stored, kind, ["C", "ALIGNED"]).reshape(out.shape)
        source = stored.ctypes.data, *stored.shape, _TYPES.index(kind)
        _calibrate(*source, self._lines, out.ctypes.data, out.strides[0], out.itemsize)
        if self._markers.size:
            out[stored == self._markers] = np.nan


def select(labels: Sequence[str], channels: Channels) -> list[int]:
    """Return the numbers of the `channels`, which are labels or numbers."""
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
