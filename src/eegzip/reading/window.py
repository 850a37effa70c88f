"""Some signals of an open recording, over some time."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import Any

from numpy.typing import NDArray

from eegzip.errors import SettingsError
from eegzip.formats.description import Annotation, Signal
from eegzip.reading.recording import Channels, Recording, select
from eegzip.reading.timing import sample_at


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
                raise SettingsError(f"there are no samples of {signal.label!r} in that piece")
        return window

    def length(self, number: int) -> int:
        """The samples of one signal, with those that gaps lack."""
        signal = self.recording.signals[number]
        if not signal.rate or not signal.samples:
            return signal.samples
        self.recording.read(number, self.start, self.start)  # refuses a start outside
        end = min(self.recording.duration, math.inf if self.stop is None else self.stop)
        if not self.start <= end + 1e-6:
            raise SettingsError(f"start = {self.start}, stop = {self.stop}: they must rise")
        return max(sample_at(end, signal.rate) - sample_at(self.start, signal.rate), 0)

    def stretches(self) -> list[Window]:
        """The parts that have no gap."""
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

    def rows(self, physical: bool = True) -> list[NDArray[Any]]:
        """Each signal's values, whatever their rates."""
        rates = [signal.rate for signal in self.signals]
        found: dict[int, NDArray[Any]] = {}
        for rate in set(rates):
            numbers = [n for n, own in zip(self.numbers, rates, strict=True) if own == rate]
            found.update(zip(numbers, self.read(numbers, physical), strict=True))
        return [found[number] for number in self.numbers]

    def annotations(self) -> list[Annotation]:
        """Those that reach into the window, cut to start within it."""
        return [
            Annotation(max(onset, self.start), min(duration, onset + duration - self.start), text)
            for onset, duration, text in self.recording.annotations
            if (onset >= self.start or onset + duration > self.start)
            and (self.stop is None or onset < self.stop)
        ]
