"""What a format reader finds out about a recording."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import NamedTuple, Protocol

from eegzip.errors import SettingsError
from eegzip.layout.model import Layout

_CHUNK_BYTES = 1 << 18


class Files(Protocol):
    """The files of one recording: on disk, in a pipe or inside an archive."""

    @property
    def main(self) -> str:
        """The name of the file that stands for the recording."""

    def find(self, name: str) -> str | None:
        """The real name of the companion that a header calls `name`, if it is there.

        Letter case may differ. Nothing outside the main file's folder is ever found.
        """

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


class Annotation(NamedTuple):
    onset: float  # seconds after the first sample
    duration: float  # seconds; 0 for an instant
    text: str


class Timeline(NamedTuple):
    """What is known about time only once the bytes between all records have been read."""

    annotations: tuple[Annotation, ...] = ()
    record_onsets: tuple[float, ...] = ()  # none where records simply follow each other
    delay: float = 0.0  # from the header's start time to the first sample


class Weave(NamedTuple):
    """How a signal is made of the layout's: so many `columns` take turns, from its number on."""

    columns: int
    skipped: int  # stored values before its first sample
    held: int  # stored values in all; later samples are missing


def _no_timeline(files: Files) -> Timeline:
    return Timeline()


@dataclass(frozen=True)
class Description:
    """A recording's layout and meaning."""

    layout: Layout
    signals: tuple[Signal, ...] = ()
    records: int = 0
    record_seconds: float = 0.0
    start: datetime | None = None
    warnings: tuple[str, ...] = ()
    # The layout's number for each signal, where the two orders differ. None: it has no samples.
    numbers: tuple[int | None, ...] | None = None
    # The files that it is given may show zeros in place of the samples.
    read_timeline: Callable[[Files], Timeline] = _no_timeline
    may_have_gaps: bool = False  # only the timeline says when each record starts
    declared_records: int = 0  # where a header gives a count that may be wrong
    view: Files | None = None  # what the layout describes, where that is not the files themselves
    missing: tuple[int | None, ...] = ()  # for each signal, the stored value that means "none"
    zeros: tuple[float, ...] = ()  # for each signal, the converter's zero, if that is not 0
    weaves: tuple[Weave, ...] = ()  # for each signal, unless all lie just as the layout says
    is_offset_binary: bool = False  # unsigned samples stand for themselves less half their range

    @property
    def layout_numbers(self) -> tuple[int | None, ...]:
        return tuple(range(len(self.signals))) if self.numbers is None else self.numbers

    @property
    def by_layout_number(self) -> dict[int, Signal]:
        """The layout may hold further numbers, such as a MAT file's other matrices."""
        pairs = zip(self.layout_numbers, self.signals, strict=True)
        return {number: signal for number, signal in pairs if number is not None}


def chunks(files: Files, name: str, start: int, end: int) -> Iterator[bytes]:
    for offset in range(start, end, _CHUNK_BYTES):
        yield files.read(name, offset, min(_CHUNK_BYTES, end - offset))


def match_name(name: str, present: Sequence[str]) -> str | None:
    """Which of the `present` files is meant. Headers written on Windows ignore letter case."""
    if name in present:
        return name
    alike = [other for other in present if other.casefold() == name.casefold()]
    return alike[0] if len(alike) == 1 else None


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
