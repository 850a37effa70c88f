"""Writes a window as EDF+ or BDF+, through pyEDFlib."""

from __future__ import annotations

import math
import shutil
import tempfile
import unicodedata
import warnings
from datetime import datetime, timedelta
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
from numpy.typing import NDArray

from eegzip.array_types import Int32s
from eegzip.errors import SettingsError
from eegzip.formats.description import Signal
from eegzip.reading.window import Window

_TICKS = 100_000  # pyEDFlib counts a record's duration in these parts of a second
_MOST_SIGNALS, _MOST_ANNOTATION_SIGNALS, _LONGEST_TEXT = 640, 64, 40  # its limits
_NO_DATE = datetime(1985, 1, 1)


def write_edf(window: Window, file: BinaryIO, bits: int) -> list[str]:
    import pyedflib

    signals, rows, said = window.signals, window.rows(physical=False), []
    if len(signals) > _MOST_SIGNALS or not signals[0].rate:
        raise SettingsError(f"EDF+ takes up to {_MOST_SIGNALS} signals, and needs their rate")
    seconds, records = _record_seconds(signals, rows)
    headers: list[dict[str, Any]] = []
    columns = []
    for signal, row in zip(signals, rows, strict=True):
        limits, stored = _fit(signal, row, bits)
        if not np.array_equal(stored, row):
            said.append(f"the values are rounded to {bits} bits; .npy keeps them exactly")
        if short := records * round(signal.rate * seconds) - len(stored):
            said.append("the last value repeats to fill the last record")
        columns.append(np.pad(stored, (0, short), "edge").reshape(records, -1))
        names = {
            "label": _ascii(signal.label)[:16].strip() or f"signal {len(headers)}",
            "dimension": _ascii(signal.unit)[:8],
        }
        if names["label"] != signal.label:
            said.append(_respelled("label", signal.label, names["label"], 16))
        if names["dimension"] != signal.unit.replace("µ", "u").replace("μ", "u"):
            said.append(_respelled("unit", signal.unit, names["dimension"], 8))
        headers.append(names | limits | {"sample_frequency": signal.rate})
    notes = window.annotations()
    lanes = -(-len(notes) // records) or 1
    if lanes > _MOST_ANNOTATION_SIGNALS or any(len(n.text.encode()) > _LONGEST_TEXT for n in notes):
        said.append("pyEDFlib may cut long annotations, and drops some if there are too many")
    start = (window.recording.start or _NO_DATE) + timedelta(seconds=window.start)
    kind = pyedflib.FILETYPE_EDFPLUS if bits == 16 else pyedflib.FILETYPE_BDFPLUS
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings():
        warnings.simplefilter("ignore")  # of rounded limits, and of a duration that was chosen
        with pyedflib.EdfWriter(str(Path(folder, "piece")), len(signals), kind) as writer:
            writer.setDatarecordDuration(seconds + 1e-9)
            writer.setSignalHeaders(headers)
            writer.setStartdatetime(start.replace(microsecond=0))
            writer.set_number_of_annotation_signals(min(lanes, _MOST_ANNOTATION_SIGNALS))
            pyedflib.set_starttime_subsecond(writer.handle, 10 * start.microsecond)
            for record in np.hstack(columns):
                if writer.blockWriteDigitalSamples(record) < 0:
                    raise OSError("pyEDFlib could not write a record")
            for onset, duration, text in notes:
                writer.writeAnnotation(onset - window.start, duration or -1, text)
        with Path(folder, "piece").open("rb") as written:
            shutil.copyfileobj(written, file)
    return list(dict.fromkeys(said))


def _respelled(field: str, text: str, written: str, room: int) -> str:
    return f"the {field} {text!r} is written as {written!r}: EDF takes {room} ASCII characters"


def _record_seconds(signals: list[Signal], rows: list[NDArray[Any]]) -> tuple[float, int]:
    """The duration and the count of records: near a second, whole in samples, and best all full."""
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


def _fit(signal: Signal, row: NDArray[Any], bits: int) -> tuple[dict[str, Any], Int32s]:
    """The four limits and the integers: the stored ones, if they fit."""
    half = 1 << (bits - 1)
    finite = row[np.isfinite(row)]
    least, most = (float(finite.min()), float(finite.max())) if len(finite) else (0, 0)
    if row.dtype.kind != "f" and -half <= least and most < half and signal.gain:
        low = min(max(-half if signal.digital_min is None else signal.digital_min, -half), least)
        high = max(min(half if signal.digital_max is None else signal.digital_max, half - 1), most)
        digital = (int(low), int(high)) if low < high else (-half, half - 1)
        physical = [_eight_characters(end * signal.gain + signal.offset) for end in digital]
        stored = row
    else:
        ends = sorted(end * signal.gain + signal.offset for end in (least, most))
        margin = 1e-3 * max(map(abs, ends)) + 1e-5
        digital, physical = (
            (-half, half - 1),
            [_eight_characters(ends[0] - margin), _eight_characters(ends[1] + margin)],
        )
        values = np.nan_to_num(row.astype(float) * signal.gain + signal.offset)
        stored = np.rint(np.interp(values, physical, digital))
    keys = "digital_min", "digital_max", "physical_min", "physical_max"
    return dict(zip(keys, [*digital, *physical], strict=True)), stored.astype(np.int32)


def _eight_characters(value: float) -> float:
    room = 8 - len(f"{math.trunc(value)}") - (-1 < value < 0)
    if room < 0:
        raise SettingsError(f"EDF's header has no room for a limit of {value:g}; write .npy")
    rounded = round(value, max(room - 1, 0))
    return int(rounded) if rounded == int(rounded) else rounded


def _ascii(text: str) -> str:
    plain = unicodedata.normalize("NFKD", text).replace("μ", "u")
    return "".join(char for char in plain if " " <= char <= "~")
