"""What a format reader finds out about a recording."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import Protocol

from eegzip.errors import SettingsError
from eegzip.layout.model import Layout


class Files(Protocol):
    """The files of one recording: on disk, in a pipe or inside an archive."""

    @property
    def main(self) -> str:
        """The name of the file that stands for the recording."""

    def size(self, name: str) -> int | None:
        """None for a pipe."""

    def read(self, name: str, offset: int, size: int) -> bytes:
        """Short only at the end of the file."""


@dataclass(frozen=True)
class Signal:
    """One channel. A stored value `d` means `d * gain + offset`, in `unit`."""

    label: str
    rate: float  # samples per second; 0 where the file does not say
    samples: int
    unit: str = ""
    gain: float = 1.0
    offset: float = 0.0
    digital_min: float | None = None
    digital_max: float | None = None
    stored: bool = True  # False if records have no room for it, so that the layout omits it


@dataclass(frozen=True)
class Description:
    """A recording's layout and meaning. The stored signals come in the layout's order."""

    layout: Layout
    signals: tuple[Signal, ...] = ()
    records: int = 0
    record_seconds: float = 0.0
    start: datetime | None = None
    warnings: tuple[str, ...] = ()

    @property
    def stored_signals(self) -> list[Signal]:
        """The signals as the layout numbers them."""
        return [signal for signal in self.signals if signal.stored]


def calibrate(
    physical: tuple[float | None, float | None], digital: tuple[float | None, float | None]
) -> tuple[float, float]:
    """Gain and offset from two ranges. Where either is empty, stored values stand as they are."""
    (low, high), (first, last) = physical, digital
    if low is None or high is None or first is None or last is None:
        return 1.0, 0.0
    if low == high or first == last:
        return 1.0, 0.0
    gain = (high - low) / (last - first)
    return gain, low - first * gain


def find_signals(labels: Sequence[str], choice: str) -> list[int]:
    """The signals that `choice` names: by label, by number, or by a label loosely spelled.

    The last lets `C3` find the `C3..` of exporters that pad with dots.
    """

    def loose(label: str) -> str:
        return label.strip(". ").casefold()

    found = [number for number, label in enumerate(labels) if label == choice]
    if not found and choice.isdecimal() and int(choice) < len(labels):
        found = [int(choice)]
    found = found or [n for n, label in enumerate(labels) if loose(label) == loose(choice)]
    if not found:
        listed = ", ".join(f"{number} {label!r}" for number, label in enumerate(labels))
        raise SettingsError(f"there is no signal {choice!r}; the signals are {listed or 'none'}")
    return found
