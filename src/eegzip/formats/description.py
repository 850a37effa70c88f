"""What a format reader finds out about a recording."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import Any, NamedTuple

from eegzip import rewriting
from eegzip.errors import SettingsError
from eegzip.layout.files import Files
from eegzip.layout.model import Layout


@dataclass(frozen=True)
class Signal:
    """The description of one channel.

    Attributes:
        label: The channel's name.
        rate: The sampling rate in Hz, or 0 if the file does not give one.
        samples: The number of recorded samples.
        unit: The physical unit, such as "uV".
        gain, offset: The calibration. A stored value `d` means `d * gain + offset` in `unit`.
        digital_min, digital_max: The range of the stored values, or None if it is not known.
    """

    label: str
    rate: float
    samples: int
    unit: str = ""
    gain: float = 1.0
    offset: float = 0.0
    digital_min: float | None = None
    digital_max: float | None = None


class Annotation(NamedTuple):
    """An event or a note in a recording.

    Attributes:
        onset: Its start, in seconds after the first sample.
        duration: Its length in seconds, or 0 for an instant.
        text: Its description.
    """

    onset: float
    duration: float
    text: str


class Timeline(NamedTuple):
    """What is known about time only once the bytes between all records have been read."""

    annotations: tuple[Annotation, ...] = ()
    record_onsets: tuple[float, ...] = ()  # none where records simply follow each other
    delay: float = 0.0  # from the header's start time to the first sample
    warnings: tuple[str, ...] = ()  # what was left out or could not be understood


class Segment(NamedTuple):
    """Records that follow each other without a gap."""

    onset: float
    first_record: int
    records: int


class Part(NamedTuple):
    """So many `samples` of each signal lie under layout numbers that are `shift` higher."""

    shift: int
    samples: int


class Weave(NamedTuple):
    """How a signal is stored across interleaved `columns`, starting at its layout number."""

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
    # The layout's number for each signal, where the two orders differ. None: it has none there.
    numbers: tuple[int | None, ...] | None = None
    # The files that it is given may show zeros in place of the samples.
    read_timeline: Callable[[Files], Timeline] = _no_timeline
    may_have_gaps: bool = False  # only the timeline says when each record starts
    may_have_delay: bool = False  # only the timeline says when the first one does
    segments: tuple[Segment, ...] = ()  # where the headers tell of gaps
    parts: tuple[Part, ...] = ()  # where the signals go on in further files
    epochs: Sequence[int] = ()  # the first sample of each epoch, where they read end to end
    declared_records: int = 0  # where a header gives a count that may be wrong
    view: Files | None = None  # the files with their deflated parts unpacked, if they have any
    missing: tuple[int | None, ...] = ()  # for each signal, the stored value that means "none"
    zeros: tuple[float, ...] = ()  # for each signal, the ADC's zero, if that is not 0
    weaves: tuple[Weave, ...] = ()  # for each signal, unless all lie just as the layout says
    is_offset_binary: bool = False  # unsigned samples stand for themselves less half their range
    # Reads the stored values of signals from a start to a stop, where one has no layout number.
    compute: Callable[[Sequence[int], int, int], Any] | None = None
    read_time_stamps: Callable[[Files], dict[str, Any]] | None = None  # by the stream's name

    @property
    def layout_numbers(self) -> tuple[int | None, ...]:
        return tuple(range(len(self.signals))) if self.numbers is None else self.numbers

    @property
    def by_layout_number(self) -> dict[int, Signal]:
        """The signals by layout number. Other numbers may be a MAT file's further matrices."""
        return {number: self.signals[place] for number, place in self.places_by_number.items()}

    @property
    def places_by_number(self) -> dict[int, int]:
        """For each of the layout's numbers that has a signal, its place among `signals`."""
        return {
            number + part.shift: place
            for part in self.parts or [Part(0, 0)]
            for place, number in enumerate(self.layout_numbers)
            if number is not None
        }


def as_archived(found: Description, files: Files) -> Files:
    """Return the view of the files to which the layout's offsets refer."""
    return rewriting.to_samples(found.view or files, found.layout, bool(found.missing))


def calibrate(
    physical: tuple[float | None, float | None], digital: tuple[float | None, float | None]
) -> tuple[float, float] | None:
    """Return the gain and offset for two ranges, or None if either is empty or incomplete."""
    (low, high), (first, last) = physical, digital
    if low is None or high is None or first is None or last is None or first == last:
        return None
    gain = (high - low) / (last - first)
    return (gain, low - first * gain) if gain and math.isfinite(gain) else None


def find_signals(labels: Sequence[str], choice: str) -> list[int]:
    """Return the signals that `choice` names by label, by number, or by a loosely spelled label.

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
