"""Writes the methods' intermediate variables as CSV files."""

from __future__ import annotations

import csv
import io
from collections.abc import Iterable, Sequence
from pathlib import Path

from eegzip.container.frames import Frame
from eegzip.formats import heads
from eegzip.formats.description import find_signals
from eegzip.layout.model import Layout
from eegzip.methods.table import method_name
from eegzip.methods.trace import SAMPLES, Columns, Trace
from eegzip.settings.config import Settings
from eegzip.storage import outputs, replacing
from eegzip.text import csv_cell, name_part

_BLOCK_COLUMNS = "block", "offset", "bytes", "method", "payload_bytes"
_KEY_COLUMNS = "block", "signal", "label"
_LONGEST_HEADING = 1024


class Dump:
    """An `Observer` that writes CSV files, if the settings name a `debug_dir`."""

    def __init__(self, settings: Settings, layout: Layout) -> None:
        self._folder = Path(settings.debug_dir) if settings.debug_dir else None
        self._labels = heads.signal_labels(layout) if self._folder else []
        self._wanted = _select(self._labels, settings.debug_channels) if self._folder else set()
        self._begun: set[Path] = set()
        self._block = 0
        if self._folder:
            self._folder.mkdir(parents=True, exist_ok=True)

    def new_trace(self) -> Trace:
        return Trace(self._wanted)

    def write(self, frame: Frame, trace: Trace) -> None:
        if not self._folder:
            return
        size = len(frame.payload) + len(frame.segments.data)
        facts = self._block, frame.offset, frame.size, method_name(frame.method), size
        self._append(self._folder / "blocks.csv", _repeated(_BLOCK_COLUMNS, facts, 1))
        for name, signal, columns in trace.tables:
            label = self._labels[signal]
            if name == SAMPLES:
                stem = f"{signal:03}_{name_part(label)}".rstrip("_")
                self._append(self._folder / f"{stem}.csv", columns)
                continue
            rows = len(next(iter(columns.values())))
            keys = _repeated(_KEY_COLUMNS, (self._block, signal, csv_cell(label)), rows)
            self._append(self._folder / f"{name}.csv", {**keys, **columns})
        self._block += 1

    def _append(self, path: Path, columns: Columns) -> None:
        """Append rows. The file is reopened each time, as signals may outnumber file handles."""
        if path not in self._begun:
            self._begun.add(path)
            outputs.write_file(path, _as_csv([columns]), replacing.for_own(_is_dump, _refuse))
        values = [c if isinstance(c, Sequence) else c.tolist() for c in columns.values()]
        with path.open("ab") as file:
            file.write(_as_csv(zip(*values, strict=True)))


def _repeated(names: Sequence[str], values: Sequence[object], rows: int) -> Columns:
    return {name: [value] * rows for name, value in zip(names, values, strict=True)}


def _as_csv(rows: Iterable[Iterable[object]]) -> bytes:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(rows)
    return text.getvalue().encode()


def _is_dump(path: Path) -> bool:
    """Return whether `path` is a debug dump of any method."""
    with path.open("rb") as file:
        heading = file.readline(_LONGEST_HEADING).decode("latin-1").strip()
    names = tuple(heading.split(","))
    is_of_samples = (names[0], names[-1]) == ("sample", "code_length")
    return is_of_samples or names == _BLOCK_COLUMNS or names[: len(_KEY_COLUMNS)] == _KEY_COLUMNS


def _refuse(path: Path) -> None:
    raise replacing.exists_error(path, "is not an eegzip debug dump", "choose another --debug-dir")


def _select(labels: list[str], choices: Sequence[str]) -> set[int]:
    if not choices:
        return set(range(len(labels)))
    return {number for choice in choices for number in find_signals(labels, choice)}
