"""Some signals of an open recording, over some time."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from eegzip.errors import SettingsError
from eegzip.formats.description import Annotation, Signal
from eegzip.reading.choice import Channels, select
from eegzip.reading.recording import Recording
from eegzip.reading.span import check_span
from eegzip.reading.timing import sample_at

_MOST_GAP_BYTES = 1 << 30


@dataclass(frozen=True)
class Window:
    recording: Recording
    numbers: list[int]
    start: float
    stop: float | None

    @classmethod
    def of(
        cls, recording: Recording, channels: Channels, start: float, stop: float | None
    ) -> Window:
        if not recording.signals:
            recording.read()  # says why there are none
        numbers = select([signal.label for signal in recording.signals], channels)
        window = cls(recording, numbers, start, stop)
        for number, signal in zip(numbers, window.signals, strict=True):
            if not window.length(number):
                raise SettingsError(f"there are no samples of {signal.label!r} in that window")
        return window

    @property
    def end(self) -> float:
        """`stop`, or the recording's end if that comes first."""
        return min(self.recording.duration, math.inf if self.stop is None else self.stop)

    def length(self, number: int) -> int:
        """Return the number of samples of one signal, including gaps."""
        signal = self.recording.signals[number]
        if not signal.rate or not signal.samples:
            return signal.samples
        check_span(self.start, self.stop, self.recording.duration)
        segments = self.recording.segments
        low, high = max(segments)
        end = round(low * signal.rate) + round((high - low) * signal.rate)
        end = end if len(segments) > 1 else signal.samples
        stop = end if self.stop is None else min(sample_at(self.stop, signal.rate), end)
        return max(stop - sample_at(self.start, signal.rate), 0)

    def check_gaps(self, advice: str) -> None:
        """Refuse to fill long gaps with NaN."""
        first = self.numbers[0]
        lacking = self.length(first) - sum(part.length(first) for part in self.stretches())
        size = lacking * len(self.numbers) * np.dtype(float).itemsize
        if size > _MOST_GAP_BYTES:
            raise SettingsError(
                f"the gaps in that window would take {size / 1e9:,.1f} GB of NaN; {advice}"
            )

    def warnings(self) -> list[str]:
        """Return a warning if the recording ends before the requested stop."""
        rate = max(signal.rate for signal in self.signals)
        if self.stop is None or math.isinf(self.stop) or (self.stop - self.end) * rate < 1:
            return []
        return [f"the recording ends at {self.end:.15g} s, before the stop at {self.stop:.15g} s"]

    def times(self, rate: float, count: int) -> NDArray[np.float64]:
        """Return the times of the first `count` samples, or their indices if there is no rate."""
        return (sample_at(self.start, rate) + np.arange(count)) / (rate or 1)

    def stretches(self) -> list[Window]:
        """Split the window into its continuous parts."""
        segments = self.recording.segments
        if len(segments) == 1:
            return [self]
        stop = math.inf if self.stop is None else self.stop
        # A record that starts between two sample times is read from the nearer one.
        rate = max(signal.rate for signal in self.signals)
        shifts = [(round(low * rate) / rate - low, low, high) for low, high in segments]
        spans = [(max(low + by, self.start), min(high + by, stop)) for by, low, high in shifts]
        return [replace(self, start=low, stop=high) for low, high in sorted(spans) if low < high]

    @property
    def signals(self) -> list[Signal]:
        signals = self.recording.signals
        return [signals[number] for number in self.numbers]

    def read(self, numbers: list[int], physical: bool = True) -> NDArray[Any]:
        return self.recording.read(numbers, self.start, self.stop, physical=physical)

    def alike(self) -> dict[tuple[float, int], list[int]]:
        """Group the signals' numbers by rate and length, so that each group can be read at once."""
        found: dict[tuple[float, int], list[int]] = {}
        for number, signal in zip(self.numbers, self.signals, strict=True):
            found.setdefault((signal.rate, signal.samples), []).append(number)
        return found

    def rows(self, physical: bool = True) -> list[NDArray[Any]]:
        """Return each signal's values, whatever their rates."""
        found: dict[int, NDArray[Any]] = {}
        for numbers in self.alike().values():
            found.update(zip(numbers, self.read(numbers, physical), strict=True))
        return [found[number] for number in self.numbers]

    def annotations(self) -> list[Annotation]:
        """Return the annotations that overlap the window. One from 0 also gets earlier ones."""
        start, stop = self.start or -math.inf, math.inf if self.stop is None else self.stop
        return [
            note
            for note in self.recording.annotations
            if (note.onset >= start or note.onset + note.duration > start) and note.onset < stop
        ]
