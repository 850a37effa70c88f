"""Learns a table's signals from its pages, and notes what is odd about them."""

from __future__ import annotations

import re
from collections.abc import Iterator

import numpy as np

from eegzip.container.limits import MAX_SIGNALS
from eegzip.errors import InputError
from eegzip.formats.description import Signal
from eegzip.formats.doubts import Doubts
from eegzip.formats.table import rates
from eegzip.formats.table.cells import HAS_NUMBER, HAS_TEXT, Cells
from eegzip.formats.table.dialect import BLANK, CLOCK, TEXT, TIME, Heading
from eegzip.formats.table.headings import TIME_LABEL
from eegzip.formats.transcribed import Notes
from eegzip.text import decode_document, decode_field

_ODD_LINES = (  # in the order of `Cells.odd_lines`
    "lines that are not rows of numbers are kept, but not read, such as",
    "cells beyond the last column are kept, but not read, as in",
    "cells that a row lacks read as NaN, as in",
    "rows of empty cells are skipped, so write NaN if they are missing samples, as in",
)
_NO_NUMBERS = "cells that are not numbers read as NaN, such as"
_NO_RATE = "it gives no sampling rate; to set one, compress it again with --rate HZ -f"
_UNIT = re.compile(r".*[(\[ _]([mnuµμ]?V)[)\]]?")


class Survey:
    def __init__(self, heading: Heading, file: str) -> None:
        """Name the `file` unless it is the main one."""
        self._heading, self._doubts, self._rows = heading, Doubts(file), 0
        self._lead = decode_document(heading.lead)
        self._line, self._examples = 1 + self._lead.count("\n"), dict[str, str]()
        kinds = [kind for kind in heading.dialect.kinds if kind != TEXT]
        self._has_numbers = np.zeros(len(heading.dialect.stored), bool)
        self._channels: list[tuple[str, int]] = []  # of a table that runs lengthwise
        self._times: rates.Times | None = None
        self._time_column = next((n for n, kind in enumerate(kinds) if kind >= TIME), 0)
        if max(kinds, default=0) >= TIME:
            label = self._label(heading.dialect.stored[self._time_column])
            self._times = rates.Times(label, kinds[self._time_column] == CLOCK)

    def add(self, cells: Cells) -> None:
        self._channels += [(name, self._rows + row) for name, row in cells.channels]
        if len(self._channels) > MAX_SIGNALS:
            raise InputError(f"it has more than {MAX_SIGNALS:,} channels")
        if self._channels and not self._rows and TIME_LABEL.fullmatch(self._channels[0][0]):
            self._times = rates.Times(self._channels[0][0])
        if self._times:
            end = max(self._channels[1][1] - self._rows, 0) if self._channels[1:] else None
            self._times.add(cells.values[:end, self._time_column])
        if not self._has_numbers.all():
            self._has_numbers |= (cells.states == HAS_NUMBER).any(axis=0)
        self._take_examples(cells)
        self._rows += len(cells.values)
        self._line += _count_lines(cells.text)

    def _take_examples(self, cells: Cells) -> None:
        places = dict(zip(_ODD_LINES, cells.odd_lines, strict=False))
        is_faulty = (cells.states == HAS_TEXT) & self._has_numbers
        if is_faulty.any():
            places[_NO_NUMBERS] = cells.spans[is_faulty][0, 0]
        for problem, at in places.items():
            if at >= 0 and problem not in self._examples:
                text = decode_field(cells.text[at : at + 40].splitlines()[0])
                self._examples[problem] = (
                    f"line {self._line + _count_lines(cells.text[:at])}: {text}"
                )

    def notes(self, given_rate: float) -> Notes:
        doubts, heading = self._doubts, self._heading
        for warning in heading.warnings:
            doubts.add(warning)
        rate = given_rate or rates.stated_rate(self._lead, heading.dialect.point)
        if self._times:
            rate = rate or self._times.rate(doubts)
            self._times.check(rate, doubts)
        if not rate:
            doubts.add(_NO_RATE)
        for problem, example in self._examples.items():
            doubts.add(problem, example)
        found = [*(self._lines(rate) if heading.dialect.is_lengthwise else self._columns(rate))]
        signals, sources = [signal for signal, _ in found], [source for _, source in found]
        start = rates.find_start(heading.first_row)
        return Notes(signals, sources, heading.dialect.as_facts(), [*doubts.warnings], start)

    def _label(self, column: int) -> str:
        labels = self._heading.labels
        label = labels[column] if column < len(labels) else ""
        return label or ("index" if not column and any(labels) else str(column))

    def _columns(self, rate: float) -> Iterator[tuple[Signal, list[int]]]:
        """Yield each signal with its stored column and its first row."""
        dialect, labels = self._heading.dialect, self._heading.labels
        places = {column: place for place, column in enumerate(dialect.stored)}
        for column, kind in enumerate(dialect.kinds):
            label = self._label(column)
            if column in places and (kind != BLANK or self._has_numbers[places[column]]):
                unit = "s" if kind == CLOCK else _unit(label)
                yield Signal(label, rate, self._rows, unit), [places[column], 0]
            elif labels and (kind == TEXT or labels[column]):
                self._doubts.add("columns without numbers are kept, but are not signals", label)

    def _lines(self, rate: float) -> Iterator[tuple[Signal, list[int]]]:
        edges = [*(row for _, row in self._channels), self._rows]
        lengths = []
        for number, (name, first) in enumerate(self._channels):
            # The end of a known name such as "EOG 1" was taken for samples.
            known = self._label(number)
            first += len(known[len(name) :].split()) if known.startswith(f"{name} ") else 0
            label, first = name or str(number), min(first, edges[number + 1])
            lengths.append(samples := edges[number + 1] - first)
            if samples != lengths[0]:
                self._doubts.add("some channels differ in length from the first", label)
            yield Signal(label, rate, samples, _unit(label)), [0, first]


def _count_lines(text: bytes) -> int:
    return text.count(b"\n") or text.count(b"\r")


def _unit(label: str) -> str:
    found = _UNIT.fullmatch(label)
    return re.sub("[uμ]", "µ", found[1]) if found else ""
