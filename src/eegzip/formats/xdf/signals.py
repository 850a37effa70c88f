"""Transcribes an XDF file, and describes the channels of its numeric streams."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from eegzip.formats import parts
from eegzip.formats.description import Description, Signal, as_archived
from eegzip.formats.transcribed import PAGE_BYTES, Notes, Transcriber, check
from eegzip.formats.xdf import times
from eegzip.formats.xdf.chunks import Run, Stream, Walk
from eegzip.layout.files import Files
from eegzip.layout.model import INT32, STREAMS, Field, Layout, Member, Transcript, sample_type
from eegzip.layout.places import find_places, read_window
from eegzip.rewriting.transcripts import streams

_UNITS = {"microvolt": "µV", "millivolt": "mV", "volt": "V"}
_LEAST_PAUSE = 0.25  # seconds; wireless devices stamp their samples in bursts
_NO_STREAM = -1


@dataclass
class _Array:
    """The samples of one numeric stream so far."""

    stream: Stream
    number: int
    first_stamp: float
    last_stamp: float
    samples: int = 0
    pauses: int = 0

    def add(self, run: Run) -> None:
        longest = max(_LEAST_PAUSE, 2.5 * self.stream.period) if self.stream.rate else np.inf
        self.pauses += int(abs(run.stamps[0] - self.last_stamp) > longest)
        self.pauses += int(np.count_nonzero(np.abs(run.stamps[1:] - run.stamps[:-1]) > longest))
        self.samples += len(run.stamps)
        self.last_stamp = run.stamps[-1]

    @property
    def fields(self) -> tuple[Field, ...]:
        """The fields of a record. A 64-bit integer is stored as two halves."""
        kind = sample_type(np.dtype(self.stream.dtype).str) or INT32
        return streams.STAMP_FIELD, Field(kind, 1, self.stream.width // kind.width)

    @property
    def rank(self) -> tuple[bool, bool, float, int]:
        """A sort key that is lowest for the main stream."""
        is_eeg = self.stream.content.upper() == "EEG"
        return not self.stream.rate, not is_eeg, -self.stream.rate, self.stream.number


def describe(files: Files) -> Description:
    stored = files.stored_member(files.main)
    member, notes = (stored, None) if stored and stored.transcript else _transcribe(files)
    notes = notes or Notes.of(member, STREAMS, 2)
    main, has_events, *_ = notes.facts
    found = notes.describe(Layout("XDF", (member,)))
    count = sum(region.signals for region in member.regions)
    check(all(0 <= number < count - bool(is_wide) for number, is_wide in notes.sources))
    return replace(
        found,
        numbers=tuple(None if is_wide else number for number, is_wide in notes.sources),
        compute=partial(_read_with_wide, found, files, notes.sources),
        read_timeline=partial(times.read_timeline, main=main)
        if has_events
        else found.read_timeline,
        read_time_stamps=times.read_time_stamps,
    )


def _read_with_wide(
    found: Description,
    files: Files,
    sources: Sequence[Sequence[int]],
    signals: Sequence[int],
    start: int,
    stop: int,
) -> list[NDArray[Any]]:
    """Read signals of which some are 64-bit integers, stored as two halves."""
    read, places, rows = as_archived(found, files).read, find_places(found.layout), []
    for number, is_wide in (sources[signal] for signal in signals):
        halves = read_window(read, places[number : number + 1 + bool(is_wide)], start, stop)
        rows.append(
            np.column_stack(halves).astype("<i4").view("<i8")[:, 0] if is_wide else halves[0]
        )
    return rows


class _Pages(Transcriber):
    """Cuts the file into pages, between runs of samples or within other bytes."""

    def __init__(self, files: Files, lead_size: int) -> None:
        super().__init__()
        self._files, self._start, self._done = files, lead_size, lead_size
        self._rest, self._rows = bytearray(), [0]

    def add_run(self, start: int, end: int, array: int = 0, count: int = 0) -> None:
        while start - self._done > PAGE_BYTES:
            self.add_run(self._done + PAGE_BYTES, self._done + PAGE_BYTES)
        before = self._files.read(self._files.main, self._done, start - self._done)
        self._rest += streams.spell_run(before, array, count)
        self._rows += [0] * (array + 1 - len(self._rows))
        self._rows[array] += count
        self._done = end
        if end - self._start >= PAGE_BYTES:
            self.end_page()

    def end_page(self) -> None:
        if self._done > self._start:
            self.add(self._done - self._start, bytes(self._rest), self._rows)
        self._start, self._rest, self._rows = self._done, bytearray(), [0]


@np.errstate(all="ignore")
def _transcribe(files: Files) -> tuple[Member, Notes]:
    walk, size = Walk(files), parts.size_of(files, files.main)
    arrays: dict[Stream, _Array] = {}
    pages, lead = None, b""
    for run in (run for run in walk if run.stream.dtype):
        if not pages:
            lead = files.read(files.main, 0, min(run.chunk_start, PAGE_BYTES))
            pages = _Pages(files, len(lead))
        if run.stream not in arrays:
            arrays[run.stream] = _Array(run.stream, len(arrays), run.stamps[0], run.stamps[0])
        arrays[run.stream].add(run)
        pages.add_run(run.start, run.end, arrays[run.stream].number, len(run.stamps))
    if not pages:
        return Member(files.main, size, b""), _take_notes(walk, [], {})
    pages.add_run(size, size)
    pages.end_page()
    plan = streams.spell_plan([(stream.number, stream.period) for stream in arrays])
    records = [array.fields for array in arrays.values()]
    sizes = tuple(streams.STAMP_FIELD.size + stream.width for stream in arrays)
    transcript = pages.finish(Transcript(STREAMS, lead, plan, sizes))
    firsts, count = {}, 0  # each array's first signal in the layout
    for part in transcript.order[1:]:
        firsts[part - 1] = count + streams.STAMP_FIELD.signals
        count += sum(field.signals for field in records[part - 1])
    notes, joiner = _take_notes(walk, [*arrays.values()], firsts), streams.Joiner(transcript)

    def split(offset: int, size: int, rest: bytes) -> list[bytes]:
        return joiner.split(files.read(files.main, offset, size), rest)

    return pages.member(files.main, transcript, notes, records, split), notes


def _take_notes(walk: Walk, arrays: list[_Array], firsts: dict[int, int]) -> Notes:
    """Describe the streams' signals, with those of the main stream first."""
    arrays, doubts = sorted(arrays, key=lambda array: array.rank), walk.doubts
    signals, sources = [], []
    uses = Counter(label for array in arrays for label in {*array.stream.labels})
    for array in arrays:
        stream, is_wide = array.stream, array.stream.dtype == "<i8"
        is_unclear = any(uses[label] > 1 or label.isdecimal() for label in stream.labels)
        prefix = f"{stream.name}/" if is_unclear and len(arrays) > 1 else ""
        for channel, (label, unit) in enumerate(zip(stream.labels, stream.units, strict=True)):
            unit = _UNITS.get(unit.lower().removesuffix("s"), unit)
            signals.append(Signal(prefix + label, stream.rate, array.samples, unit))
            sources.append([firsts[array.number] + channel * (1 + is_wide), int(is_wide)])
        if array.pauses:
            doubts.add("streams whose time stamps show pauses are read end to end", stream.name)
    regular = [array for array in arrays if array.stream.rate]
    starts = [float(array.stream.on_recorder_clock(array.first_stamp)) for array in regular]
    for array, start in zip(regular, starts, strict=True):
        if abs(start - starts[0]) >= array.stream.period:
            problem = (
                "each stream is read from its own first sample, but these start earlier or later"
            )
            doubts.add(problem, f"{start - starts[0]:+.3f} s: {array.stream.name}")
    if not arrays:
        doubts.add("it has no stream with numeric samples")
    has_events = any(stream.has_events for stream in walk.streams.values())
    facts = [regular[0].stream.number if regular else _NO_STREAM, int(has_events)]
    return Notes(signals, sources, facts, [*doubts.warnings])
