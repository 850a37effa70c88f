"""Writes a window as EDF+ or BDF+, through pyEDFlib."""

from __future__ import annotations

import math
import shutil
import tempfile
import unicodedata
import warnings
from dataclasses import replace
from datetime import datetime, timedelta
from fractions import Fraction
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
from numpy.typing import NDArray

from eegzip.array_types import Int32s
from eegzip.errors import SettingsError
from eegzip.formats.description import Annotation, Signal
from eegzip.reading.timing import sample_at
from eegzip.reading.window import Window

_TICKS = 100_000  # pyEDFlib counts a record's duration in these parts of a second
_MOST_SIGNALS, _MOST_ANNOTATION_SIGNALS, _LONGEST_TEXT = 640, 64, 40  # its limits
_ONSET_STEP = 1e-4  # seconds; it rounds the times of annotations to this
_YEARS = range(1985, 2085)  # what the header's two digits can stand for
# EDF+ marks an unknown date by this one, together with "Startdate X" in the recording field.
_NO_DATE = datetime(1985, 1, 1)
_RECORDING_FIELD, _UNDATED_RECORDING = 88, b"Startdate X X X X".ljust(80)
_SMALLEST_LIMIT = 1e-5  # eight characters keep no digit of a smaller negative number
_PREFIXES = {-3: "m", -6: "u", -9: "n", -12: "p", -15: "f"}
_SEGMENTS_SUGGESTED = 3
_LIMITS_TRIED = 4096


def write_edf(window: Window, file: BinaryIO, bits: int) -> list[str]:
    """Write the window, and return a warning for each thing that the format cannot hold."""
    import pyedflib

    signals = window.signals
    if len(signals) > _MOST_SIGNALS or not all(signal.rate for signal in signals):
        raise SettingsError(f"EDF+ takes up to {_MOST_SIGNALS} signals, and needs their rate")
    notices: list[str] = []
    onset, parts = _align(window, notices)
    rows = _rows(parts, signals, notices)
    seconds, records = _record_seconds(signals, rows)
    headers, columns = [], []
    for place, (signal, row) in enumerate(zip(signals, rows, strict=True)):
        signal = _in_handy_unit(signal, row, notices)
        limits, stored = _fit(signal, row, bits, notices)
        if short := records * round(signal.rate * seconds) - len(stored):
            notices.append("the last value repeats to fill the last record")
        columns.append(np.pad(stored, (0, short), "edge").reshape(records, -1))
        headers.append(_names(signal, place, notices) | limits | {"sample_frequency": signal.rate})
    notes = _annotations(window, onset, records * _MOST_ANNOTATION_SIGNALS, notices)
    start = _start(window.recording.start, onset, notices)
    kind = pyedflib.FILETYPE_EDFPLUS if bits == 16 else pyedflib.FILETYPE_BDFPLUS
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings():
        warnings.simplefilter("ignore")  # of rounded limits, and of a duration that was chosen
        with pyedflib.EdfWriter(str(Path(folder, "piece")), len(signals), kind) as writer:
            writer.setDatarecordDuration(seconds + 1e-9)
            writer.setSignalHeaders(headers)
            writer.setStartdatetime(start.replace(microsecond=0))
            writer.set_number_of_annotation_signals(-(-len(notes) // records) or 1)
            pyedflib.set_starttime_subsecond(writer.handle, 10 * start.microsecond)
            for record in np.hstack(columns):
                if writer.blockWriteDigitalSamples(record) < 0:
                    raise OSError("pyEDFlib could not write a record")
            for note in notes:
                if writer.writeAnnotation(note.onset, note.duration or -1, note.text) < 0:
                    raise OSError("pyEDFlib could not write an annotation")
        with Path(folder, "piece").open("rb") as written:
            shutil.copyfileobj(written, file)
    if start.date() == _NO_DATE.date():
        file.seek(_RECORDING_FIELD)
        file.write(_UNDATED_RECORDING)
    return list(dict.fromkeys(notices))


def _align(window: Window, notices: list[str]) -> tuple[float, dict[float, Window]]:
    """The time of the piece's first sample, and for each rate the window that begins with it.

    In EDF all signals begin together, so the piece begins where each of them has a sample.
    """
    rates = {signal.rate for signal in window.signals}
    fastest = max(rates)
    low, high = _only_segment(window, fastest)
    is_later = sample_at(window.start - low, fastest) > 0
    asked = sample_at(window.start, fastest) - round(low * fastest) if is_later else 0
    ratios = [Fraction(rate / fastest).limit_denominator() for rate in rates]
    skipped = asked - asked % math.lcm(*(ratio.denominator for ratio in ratios))
    onset = low + skipped / fastest
    if skipped < asked:
        notices.append(
            f"the output starts at {onset:.15g} s, where signals of every rate have a sample"
        )
    parts = {}
    for rate in rates:
        # A segment that starts between two sample times is read from the nearer one.
        shift = round(low * rate) / rate - low
        stop = high + shift if window.end >= high else min(window.end, high + shift)
        numbers = [n for n, s in zip(window.numbers, window.signals, strict=True) if s.rate == rate]
        parts[rate] = Window(window.recording, numbers, onset + shift, stop)
    return onset, parts


def _rows(
    parts: dict[float, Window], signals: list[Signal], notices: list[str]
) -> list[NDArray[Any]]:
    """Return the stored values of each signal."""
    if any(np.isnan(row).any() for part in parts.values() for row in part.rows()):
        notices.append(
            "EDF cannot mark missing samples, so they hold ordinary numbers; .npy keeps NaN"
        )
    by_rate = {rate: iter(part.rows(physical=False)) for rate, part in parts.items()}
    return [next(by_rate[signal.rate]) for signal in signals]


def _only_segment(window: Window, rate: float) -> tuple[float, float]:
    """Return the start and end of the segment that holds the window, to within a sample."""
    segments, slack = window.recording.segments, 0.51 / rate
    for low, high in segments:
        if low - slack <= window.start and window.end <= high + slack:
            return low, high
    touched = [(low, high) for low, high in segments if low < window.end and window.start < high]
    spans = [(max(low, window.start), min(high, window.end)) for low, high in touched] or segments
    flags = [f"--start {low:.15g} --stop {high:.15g}" for low, high in spans[:_SEGMENTS_SUGGESTED]]
    raise SettingsError(
        "the recording has a gap in that window, which this EDF+ cannot show; choose a part "
        f"without one, such as {' or '.join(flags)}, or write .csv, .npy or .mat"
    )


def _start(first_sample: datetime | None, onset: float, notices: list[str]) -> datetime:
    """Return the window's date and time. The date is `_NO_DATE` if EDF cannot hold it."""
    origin = first_sample or _NO_DATE
    start = origin + timedelta(seconds=onset) if origin.year <= _YEARS.stop else origin
    unknown = "the header marks the date as unknown, which some programs show as 1985-01-01"
    if first_sample is None:
        notices.append(f"the recording has no start time, so {unknown}")
    elif start.year not in _YEARS:
        notices.append(
            f"EDF holds the years 1985 to 2084, but the date is {start.date()}; {unknown}"
        )
    elif origin.date() != _NO_DATE.date():
        return start
    undated = datetime.combine(_NO_DATE, origin.time())
    return datetime.combine(_NO_DATE, (undated + timedelta(seconds=onset)).time())


def _annotations(window: Window, onset: float, room: int, notices: list[str]) -> list[Annotation]:
    """Return at most `room` annotations in a form that EDF can hold, relative to `onset`."""

    def tell(notes: list[Annotation], what: str) -> None:
        if notes:
            first = f"{notes[0].text!r} at {notes[0].onset:.15g} s"
            notices.append(f"{len(notes):,} annotation(s) {what}; the first is {first}")

    notes = replace(window, start=min(onset, window.start)).annotations()
    rate = max(signal.rate for signal in window.signals)
    tell([n for n in notes if _is_early(n)], "before the first sample are left out")
    tell([n for n in notes if not n.text], "without a text are left out")
    notes = [n for n in notes if n.text and not _is_early(n)]
    tell(notes[room:], "are left out, because the file has no room for more")
    notes = notes[:room]
    tell(
        [n for n in notes if not 0 <= n.duration < math.inf], "lose a duration that EDF cannot hold"
    )
    tell(
        [n for n in notes if _text(n.text) != n.text],
        f"are cut to one line of {_LONGEST_TEXT} bytes",
    )
    if rate * _ONSET_STEP > 1:
        tell(notes, "are rounded to 0.1 ms, which is more than a sample")
    written = []
    for begin, duration, text in notes:
        left = duration - max(onset - begin, 0) if duration < math.inf else 0
        written.append(Annotation(max(begin - onset, 0), max(left, 0), _text(text)))
    return written


def _is_early(note: Annotation) -> bool:
    return note.onset < 0 and not note.onset + note.duration > 0


def _text(text: str) -> str:
    """Clean an annotation of control characters, which would end it or the whole list."""
    line = "".join(max(char, " ") for char in text)
    return line.encode(errors="replace")[:_LONGEST_TEXT].decode(errors="ignore")


def _names(signal: Signal, place: int, notices: list[str]) -> dict[str, Any]:
    label = _ascii(signal.label)[:16].strip() or f"signal {place}"
    unit = _ascii(signal.unit)[:8]
    if label != signal.label:
        notices.append(_respelled("label", signal.label, label, 16))
    if unit != signal.unit.replace("µ", "u").replace("μ", "u"):
        notices.append(_respelled("unit", signal.unit, unit, 8))
    return {"label": label, "dimension": unit}


def _respelled(field: str, text: str, written: str, room: int) -> str:
    return f"the {field} {text!r} is written as {written!r}: EDF takes {room} ASCII characters"


def _record_seconds(signals: list[Signal], rows: list[NDArray[Any]]) -> tuple[float, int]:
    """Choose the duration and number of records.

    A record should last about a second and hold whole samples, and ideally the last one is full.
    """
    length = max(len(row) / signal.rate for signal, row in zip(signals, rows, strict=True))
    seconds = np.arange(_TICKS // 1000, 60 * _TICKS) / _TICKS
    for rate in {signal.rate for signal in signals}:
        seconds = seconds[np.abs(seconds * rate - np.maximum(np.rint(seconds * rate), 1)) < 1e-6]
    if not len(seconds):
        raise SettingsError("no EDF record of up to a minute holds whole samples at these rates")
    records = np.maximum(np.ceil(length / seconds - 1e-9), 1)
    spare = np.round(records * seconds - length, 6)
    best = np.lexsort([np.abs(np.log(seconds)), spare])[0]
    return float(seconds[best]), int(records[best])


def _extremes(row: NDArray[Any]) -> tuple[float, float]:
    finite = row[np.isfinite(row)]
    return (float(finite.min()), float(finite.max())) if len(finite) else (0, 0)


def _in_handy_unit(signal: Signal, row: NDArray[Any], notices: list[str]) -> Signal:
    """Switch to a smaller unit if the header's limits would round to zero, as in tesla."""
    largest = max(abs(end * signal.gain + signal.offset) for end in _extremes(row))
    if not 0 < largest < _SMALLEST_LIMIT / 100:
        return signal
    power = max(3 * math.floor(math.log10(largest) / 3), min(_PREFIXES))
    is_plain = signal.unit in ("V", "T", "T/m")
    unit = _PREFIXES[power] + signal.unit if is_plain else f"1e{power} {signal.unit}".strip()
    notices.append(f"values in {signal.unit!r} that are too small for EDF are written in {unit!r}")
    scale = 10.0**-power
    return replace(signal, unit=unit, gain=signal.gain * scale, offset=signal.offset * scale)


def _fit(
    signal: Signal, row: NDArray[Any], bits: int, notices: list[str]
) -> tuple[dict[str, Any], Int32s]:
    """Return the header's four limits and the integer samples, which are unchanged if they fit."""
    half = 1 << (bits - 1)
    least, most = _extremes(row)
    if row.dtype.kind != "f" and -half <= least and most < half and signal.gain:
        low = min(max(-half if signal.digital_min is None else signal.digital_min, -half), least)
        high = max(min(half if signal.digital_max is None else signal.digital_max, half - 1), most)
        low, high = (low, high) if low < high else (-half, half - 1)
        digital = (
            _best_limit(signal, range(int(low), int(min(least, high - 1)) + 1)),
            _best_limit(signal, range(int(high), int(min(most + 1, high)) - 1, -1)),
        )
        physical = [_eight_characters(end * signal.gain + signal.offset) for end in digital]
        stored, ends = row, np.array([least, most])
        error = np.abs(np.interp(ends, digital, physical) - (ends * signal.gain + signal.offset))
        if error.max() > abs(signal.gain) / 2:
            notices.append(
                "the header's eight characters round the calibration by more than half a step; "
                ".npy keeps the values exactly"
            )
    else:
        bottom, top = sorted(end * signal.gain + signal.offset for end in (least, most))
        margin = 1e-3 * max(abs(bottom), abs(top)) + _SMALLEST_LIMIT
        digital = (-half, half - 1)
        physical = [_eight_characters(bottom - margin), _eight_characters(top + margin)]
        values = np.nan_to_num(row.astype(float) * signal.gain + signal.offset)
        stored = np.rint(np.interp(values, physical, digital))
        notices.append(f"the values are rounded to {bits} bits; .npy keeps them exactly")
    keys = "digital_min", "digital_max", "physical_min", "physical_max"
    return dict(zip(keys, [*digital, *physical], strict=True)), stored.astype(np.int32)


def _best_limit(signal: Signal, candidates: range) -> int:
    """Return the first digital limit whose physical value fits the header, or else the best."""
    errors = {}
    for limit in candidates[:_LIMITS_TRIED]:
        physical = limit * signal.gain + signal.offset
        errors[limit] = abs(_eight_characters(physical) - physical)
        if errors[limit] <= abs(signal.gain) / 100:
            break
    return min(errors, key=errors.__getitem__)


def _eight_characters(value: float) -> float:
    room = 8 - len(f"{math.trunc(value)}") - (-1 < value < 0)
    if room < 0:
        advice = "leave that signal (often a time stamp) out with --channels, or write .npy"
        raise SettingsError(f"EDF's header has no room for a limit of {value:g}; {advice}")
    rounded = round(value, max(room - 1, 0))
    return int(rounded) if rounded == int(rounded) else rounded


def _ascii(text: str) -> str:
    plain = unicodedata.normalize("NFKD", text).replace("μ", "u")
    return "".join(char for char in plain if " " <= char <= "~")
