"""Some signals of an open recording, over some time."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from numpy.typing import NDArray

from eegzip.errors import SettingsError
from eegzip.formats.description import Annotation, Signal
from eegzip.reading.recording import Channels, Recording, select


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
        if start in (stop, recording.duration or None) or not all(
            s.samples for s in window.signals
        ):
            raise SettingsError("there are no samples in that piece")
        return window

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
