"""Writes a piece of a recording as EDF+, BDF+, CSV, NPY, MAT or a picture."""

from __future__ import annotations

import csv
import io
import os
import warnings
from collections.abc import Callable
from contextlib import closing
from pathlib import Path
from typing import BinaryIO

import numpy as np

from eegzip import extras
from eegzip.errors import SettingsError, naming
from eegzip.reading.choice import Channels
from eegzip.reading.decimals import shortened
from eegzip.reading.extract_edf import write_edf
from eegzip.reading.extract_mat import write_mat
from eegzip.reading.recording import Recording
from eegzip.reading.stored import Stored
from eegzip.reading.window import Window
from eegzip.storage import kinds, outputs, replacing
from eegzip.text import csv_cell, printable

_CSV_ROWS = 4096
_MOST_TRACES = 128
_MOST_MARKS = 100
_PIXELS = 1600


def extract(
    source: str, target: Path, channels: Channels, start: float, stop: float | None, force: bool
) -> list[str]:
    """Write a window to `target`, in the format of its extension, and return the warnings.

    `source` is anything that `eegzip.open` takes, so it need not be on a disk.
    """
    if target.suffix.lower() not in _WRITERS:
        raise SettingsError(f"the output's name must end in one of {', '.join(_WRITERS)}")
    inputs = [Path(source), *kinds.companions(Path(source))] if os.path.exists(source) else []
    with (
        warnings.catch_warnings(record=True) as caught,
        closing(Stored(source)) as stored,
        naming(stored.name),
    ):
        warnings.simplefilter("always", UserWarning)
        window = Window.of(Recording(stored), channels, start, stop)
        with outputs.whole_file(target, replacing.for_named(force), inputs) as file:
            changes = _WRITERS[target.suffix.lower()](window, file) or []
        said = [*source_warnings(stored), *(str(warning.message) for warning in caught)]
        return list(dict.fromkeys([*said, *window.warnings(), *changes]))


def source_warnings(stored: Stored) -> list[str]:
    """Return the warnings about a recording that matter to anyone who uses its values."""
    said = [stored.loss, *stored.description.warnings, *stored.end_warnings]
    return list(dict.fromkeys(filter(None, said)))


def _write_npy(window: Window, file: BinaryIO) -> None:
    window.check_gaps("choose one segment with --start and --stop, or write .csv")
    np.save(file, window.read(window.numbers))


def _write_csv(window: Window, file: BinaryIO) -> None:
    """Write a row for each sample time. Gaps have no rows."""
    text, rate = io.StringIO(), window.signals[0].rate
    csv.writer(text, lineterminator="\n").writerow(
        ["seconds" if rate else "sample", *(csv_cell(signal.label) for signal in window.signals)]
    )
    file.write(text.getvalue().encode())
    for part in window.stretches():
        rows = zip(part.read(part.numbers), part.rows(physical=False), part.signals, strict=True)
        values = np.array([shortened(*row) for row in rows])
        times = part.times(rate, values.shape[1])
        for first in range(0, len(times), _CSV_ROWS):
            some = slice(first, first + _CSV_ROWS)
            moments = np.vstack([times[some], values[:, some]]).T.tolist()
            file.write("".join(",".join(map(repr, row)) + "\n" for row in moments).encode())


def _write_png(window: Window, file: BinaryIO) -> list[str]:
    count = len(window.numbers)
    if count > _MOST_TRACES:
        raise SettingsError(f"a picture shows {_MOST_TRACES} traces at most; choose --channels")
    figure = extras.require("matplotlib.figure", "plot").Figure(
        (_PIXELS / 100, 1.5 + 0.45 * count), layout="constrained"
    )
    axes, labels = figure.subplots(), []
    stretches = [(part, part.rows()) for part in window.stretches()]
    if not stretches:
        raise SettingsError("there are no samples in that window, which lies in a gap")
    for row, signal in enumerate(window.signals):
        every = np.concatenate([rows[row] for _, rows in stretches])
        finite = every[np.isfinite(every)]
        low, high = np.quantile(finite, [0.002, 0.998]) if len(finite) else (0, 0)
        for part, rows in stretches:
            times = part.times(signal.rate, len(rows[row]))
            scaled = (rows[row] - (low + high) / 2) / (high - low or 1)
            axes.plot(*_thinned(times, 0.9 * scaled - row), linewidth=0.6, color="#17456e")
        labels.append(
            printable(f"{signal.label}  ({high - low:.3g} {signal.unit})").replace("$", r"\$")
        )
    axes.set_yticks(-np.arange(count), labels, size=8)
    axes.set(xlabel="seconds" if window.signals[0].rate else "samples", ylim=(-count + 0.2, 0.8))
    axes.margins(x=0)
    notes = window.annotations()
    for note in notes[:_MOST_MARKS]:
        onset, text = max(note.onset, window.start), note.text
        axes.axvline(onset, color="#c2571a", linewidth=0.6)
        axes.text(
            onset, 0.8, printable(text)[:30], size=7, color="#c2571a", va="bottom", parse_math=False
        )
    figure.savefig(file, format="png", dpi=100)
    crowded = f"only the first {_MOST_MARKS} of {len(notes):,} annotations are drawn"
    return [crowded] if len(notes) > _MOST_MARKS else []


def _thinned(times: np.ndarray, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Keep only the minimum and maximum under each half pixel, which looks the same."""
    starts = np.arange(0, len(values), len(values) // (2 * _PIXELS) or 1)
    if len(starts) == len(values):
        return times, values
    ends = [reduce.reduceat(values, starts) for reduce in (np.minimum, np.maximum)]
    return np.repeat(times[starts], 2), np.column_stack(ends).ravel()


_WRITERS: dict[str, Callable[[Window, BinaryIO], list[str] | None]] = {
    ".edf": lambda window, file: write_edf(window, file, 16),
    ".bdf": lambda window, file: write_edf(window, file, 24),
    ".csv": _write_csv,
    ".npy": _write_npy,
    ".mat": write_mat,
    ".png": _write_png,
}
