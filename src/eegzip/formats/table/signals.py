"""Transcribes a table, and reads its signals.

Values are parsed from the pages' text, so they are the file's numbers however those are stored.
"""

from __future__ import annotations

from bisect import bisect_right
from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache
from itertools import accumulate

import numpy as np

from eegzip.array_types import Float64s
from eegzip.formats import parts
from eegzip.formats.description import Description
from eegzip.formats.table.cells import read_pages, scan
from eegzip.formats.table.columns import find_columns
from eegzip.formats.table.dialect import Dialect, Heading
from eegzip.formats.table.survey import Survey
from eegzip.formats.transcribed import Notes, Transcriber, check
from eegzip.layout.files import Files
from eegzip.layout.model import TABLE, Layout, Member, Transcript, merge_fields
from eegzip.rewriting.transcripts import tables


def describe_stored(files: Files, name: str, format_name: str) -> Description | None:
    """Describe a table that an archive has transcribed."""
    member = files.stored_member(name)
    if not member or not member.transcript:
        return None
    return _describe(files, format_name, member, Notes.of(member, TABLE, 3))


def describe(
    files: Files, name: str, format_name: str, heading: Heading, rate: float
) -> Description:
    """Describe a table. This reads the whole file."""
    parts.size_of(files, name)
    dialect, encoding, lead, *_ = heading
    pages, survey = Transcriber(), Survey(heading, "" if name == files.main else name)
    columns, plan = list[tables.Column](), b""
    for size, cells in read_pages(files, name, heading):
        if not columns:
            columns = find_columns(cells, dialect)
            plan = tables.spell_plan(columns, encoding)
        rest, records = tables.split(plan, *cells[:3])
        pages.add(size, rest, [len(cells.values)], [records])
        survey.add(cells)
    if not any(page.rows[0] for page in pages.pages):
        raise parts.UnmodelledError(f"{name} has no rows of numbers")

    def split(offset: int, size: int, rest: bytes) -> list[bytes]:
        text = tables.to_utf8(files.read(name, offset, size), encoding)
        return tables.split(plan, *scan(text, dialect, offset == len(lead))[:3])[1:]

    fields, notes = merge_fields([column.field for column in columns]), survey.notes(rate)
    transcript = pages.finish(Transcript(TABLE, lead, plan, (sum(f.size for f in fields),)))
    return _describe(
        files, format_name, pages.member(name, transcript, notes, [fields], split), notes
    )


def _describe(files: Files, format_name: str, member: Member, notes: Notes) -> Description:
    return replace(
        notes.describe(Layout(format_name, (member,))),
        numbers=(None,) * len(notes.signals),
        compute=_Values(files, member, notes).read,
    )


class _Values:
    def __init__(self, files: Files, member: Member, notes: Notes) -> None:
        assert member.transcript
        self._files, self._name, self._transcript = files, member.name, member.transcript
        self._dialect, self._sources = Dialect.of_facts(notes.facts), notes.sources
        self._edges = [*accumulate((page.rows[0] for page in member.transcript.pages), initial=0)]
        self._encoding, count = tables.read_encoding(member.transcript), len(self._dialect.stored)
        for (column, first), signal in zip(notes.sources, notes.signals, strict=True):
            check(0 <= column < count and 0 <= first <= self._edges[-1] - signal.samples)
        self._page = lru_cache(4)(self._parse)

    def read(self, signals: Sequence[int], start: int, stop: int) -> Float64s:
        values = np.empty((len(signals), stop - start))
        columns, firsts = np.array([self._sources[signal] for signal in signals]).T
        for first in np.unique(firsts).tolist():
            rows, done = np.flatnonzero(firsts == first), 0
            while done < stop - start:
                page = bisect_right(self._edges, first + start + done) - 1
                inside = first + start + done - self._edges[page]
                piece = self._page(page)[inside : inside + stop - start - done, columns[rows]]
                values[rows, done : done + len(piece)] = piece.T
                done += len(piece)
        return values

    def _parse(self, number: int) -> Float64s:
        page, offset = self._transcript.pages[number], self._transcript.page_edges[number]
        text = tables.to_utf8(self._files.read(self._name, offset, page.size), self._encoding)
        values = scan(text, self._dialect, not number).values
        check(len(values) == page.rows[0])
        return values
