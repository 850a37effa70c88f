"""A call from the .m files: its options, which count from 1, and the samples that it is sent."""

from __future__ import annotations

import math
import os
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from contextlib import suppress
from itertools import pairwise
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from eegzip.errors import SettingsError
from eegzip.formats.description import Signal, find_signals
from eegzip.reading.recording import Recording
from eegzip.reading.timing import sample_at
from eegzip.reading.window import Window

NO_RATE = "the file gives no sampling rate, so only eegzip_read can read it, and only whole"

_VALUES_AT_ONCE = 1 << 23


class Request:
    """A call from `eegzip_call.m`. `folder` holds the request file, and receives the reply."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.warnings: list[str] = []
        self._options: dict[str, list[str | float]] = defaultdict(list)
        for entry in (folder / "request").read_bytes().split(b"\0")[:-1]:
            name, kind, value = entry.decode(errors="surrogateescape").split(":", 2)
            self._options[name].append(float(value) if kind == "number" else value)

    def take_text(self, name: str) -> str:
        match self._options.pop(name, []):
            case [str(text)] if text:
                return text
        raise SettingsError(f"the {name} must be given by one name")

    def take_file(self) -> str:
        # Windows starts a command elsewhere if MATLAB's current folder is a network path.
        os.chdir(self.take_text("folder"))
        return os.path.expanduser(self.take_text("file"))

    def allow(self, *names: str, advice: str = "") -> None:
        for name in self._options.keys() - set(names):
            known = advice or f"the options are {', '.join(map(repr, names))}"
            raise SettingsError(f"there is no option {name!r} here; {known}")

    def number(self, name: str, default: float) -> float:
        match self._options.get(name, [float(default)]):
            case [float(value)]:
                return value
        raise SettingsError(f"{name!r} takes one number")

    def channels(self, signals: Sequence[Signal]) -> list[int]:
        """Return the indices in `signals` of the chosen channels, if any were chosen."""
        return [_find(signals, choice) for choice in self._options.get("channels", [])]

    def window(self, recording: Recording, numbers: list[int]) -> Window:
        if "samples" not in self._options:
            stop = self.number("stop", math.inf)
            start = self.number("start", 0)
            return Window(recording, numbers, start, None if stop == math.inf else stop)
        if self._options.keys() & {"start", "stop"}:
            raise SettingsError("give either 'samples', or 'start' and 'stop'")
        rate = shared_rate(recording, numbers)
        length = Window(recording, numbers, 0, None).length(numbers[0])
        match self._options["samples"]:
            case [float(first), float(last)] if rate:
                last = length if last == math.inf else last
                if first % 1 == last % 1 == 0 and 1 <= first <= last <= length:
                    return Window(recording, numbers, (first - 1) / rate, last / rate)
        advice = f"the samples must be a first and a last one, from 1 to {length}"
        raise SettingsError(advice if rate else NO_RATE)

    def send(self, parts: Iterable[Window], scales: Sequence[float] = (1,)) -> NDArray[np.int_]:
        """Write the physical values of `parts` end to end, and return their shape."""
        shape = np.zeros(2, int)
        with (self.folder / "data").open("wb") as file:
            for piece in (piece for part in parts for piece in _pieces(part)):
                values = piece.read(piece.numbers).T * scales
                file.write(values.astype("<f8", copy=False).tobytes())
                shape[:] = values.shape[1], shape[1] + len(values)
        return shape


def _pieces(window: Window) -> list[Window]:
    """Split the window, so that this process needs little memory beside MATLAB's."""
    rate = shared_rate(window.recording, window.numbers)
    length, step = window.length(window.numbers[0]), _VALUES_AT_ONCE // len(window.numbers) + 1
    if not rate or length <= step:
        return [window]
    first = sample_at(window.start, rate)
    times = [(first + place) / rate for place in [*range(0, length, step), length]]
    return [Window(window.recording, window.numbers, *span) for span in pairwise(times)]


def _find(signals: Sequence[Signal], choice: str | float) -> int:
    """Find a channel.

    Text is always a label here, as `eegzip.open` would count a numeral from 0.
    """
    if not isinstance(choice, str):
        if choice % 1 == 0 and 1 <= choice <= len(signals):
            return int(choice) - 1
        raise SettingsError(f"there is no channel {choice:g}; they are 1 to {len(signals)}")
    labels = [signal.label for signal in signals]
    found = [number for number, label in enumerate(labels) if label == choice]
    if not found and not choice.isdecimal():
        with suppress(SettingsError):
            found = find_signals(labels, choice)
    if len(found) == 1:
        return found[0]
    cause = "several channels are" if found else "no channel is"
    listed = _listed(signals, found or range(len(signals)))
    raise SettingsError(f"{cause} called {choice!r}; choose among {listed}")


def _listed(signals: Sequence[Signal], numbers: Iterable[int]) -> str:
    return ", ".join(f"{number + 1} {signals[number].label!r}" for number in numbers)


def shared_rate(recording: Recording, numbers: list[int]) -> float:
    signals = recording.signals
    by_rate = defaultdict(list)
    for number in numbers:
        by_rate[signals[number].rate].append(number)
    if len(by_rate) > 1:
        listed = "; ".join(f"{r:g} Hz: {_listed(signals, some)}" for r, some in by_rate.items())
        raise SettingsError(f"one read takes 'channels' of one rate, so choose among: {listed}")
    return signals[numbers[0]].rate


def main_channels(recording: Recording, warnings: list[str]) -> list[int]:
    """Return the channels of the rate with the most samples, for toolboxes that need one rate."""
    signals = recording.signals
    totals: Counter[float] = Counter()
    for signal in signals:
        totals[signal.rate] += signal.samples
    rate = max(totals, key=lambda rate: (totals[rate], rate))
    if not rate:
        raise SettingsError(NO_RATE)
    if others := [number for number, signal in enumerate(signals) if signal.rate != rate]:
        warnings.append(
            f"only the channels at {rate:g} Hz are read; "
            f"eegzip_read can read the others: {_listed(signals, others)}"
        )
    return [number for number, signal in enumerate(signals) if signal.rate == rate]
