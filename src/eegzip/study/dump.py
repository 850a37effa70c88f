"""Writes the methods' intermediate variables as CSV files."""

from __future__ import annotations

import csv
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Protocol

import numpy as np

from eegzip.config import Settings
from eegzip.container.frames import Frame
from eegzip.formats.description import find_signals
from eegzip.methods.table import method_name
from eegzip.methods.trace import SAMPLES, Columns, Trace
from eegzip.text import csv_cell, name_part


class Observer(Protocol):
    """Sees the intermediate variables of each block, in order."""

    def new_trace(self) -> Trace: ...

    def write(self, frame: Frame, trace: Trace) -> None: ...


class Dump:
    """Does nothing unless the settings name a `debug_dir`. Blocks must come in order."""

    def __init__(self, settings: Settings, labels: Callable[[], list[str]]) -> None:
        self._folder = Path(settings.debug_dir) if settings.debug_dir else None
        self._labels = labels() if self._folder else []
        self._wanted = _select(self._labels, settings.debug_channels) if self._folder else set()
        self._begun: set[str] = set()
        self._block = 0
        if self._folder:
            self._folder.mkdir(parents=True, exist_ok=True)

    def new_trace(self) -> Trace:
        return Trace(self._wanted)

    def write(self, frame: Frame, trace: Trace) -> None:
        if not self._folder:
            return
        block: Columns = {
            "block": [self._block],
            "offset": [frame.offset],
            "bytes": [frame.size],
            "method": [method_name(frame.method)],
            "payload_bytes": [len(frame.payload)],
        }
        self._append(self._folder, "blocks", block)
        for name, signal, columns in trace.tables:
            label = self._labels[signal]
            if name == SAMPLES:
                self._append(self._folder, f"{signal:03}_{name_part(label)}".rstrip("_"), columns)
                continue
            rows = len(next(iter(columns.values())))
            keys = {"block": self._block, "signal": signal, "label": csv_cell(label)}
            lead: dict[str, Sequence[object]] = {key: [value] * rows for key, value in keys.items()}
            self._append(self._folder, name, {**lead, **columns})
        self._block += 1

    def _append(self, folder: Path, name: str, columns: Columns) -> None:
        """Files are opened anew each time: there may be more signals than file handles."""
        fresh = name not in self._begun
        self._begun.add(name)
        values = [c.tolist() if isinstance(c, np.ndarray) else c for c in columns.values()]
        path = folder / f"{name}.csv"
        with path.open("w" if fresh else "a", newline="", encoding="utf-8") as file:
            writer = csv.writer(file, lineterminator="\n")
            if fresh:
                writer.writerow(columns)
            writer.writerows(zip(*values, strict=True))


def _select(labels: list[str], choices: Sequence[str]) -> set[int]:
    if not choices:
        return set(range(len(labels)))
    return {number for choice in choices for number in find_signals(labels, choice)}
