"""The first lines of a text file, and their cells."""

from __future__ import annotations

import codecs
import csv
import re
from collections.abc import Sequence
from typing import NamedTuple

from eegzip.formats.table.dialect import BLANK, CLOCK, NUMBER, TEXT
from eegzip.layout.files import Files
from eegzip.rewriting.transcripts.tables import from_utf8, to_utf8

START_BYTES = 1 << 18
_JUDGED_CELLS = 8000

_LINE = re.compile(rb"[^\r\n]+")
_NUMBERS = {
    point: re.compile(
        rf"[-+\u2212]?(\d+[{point}]?\d*|[{point}]\d+|\d{{1,3}}([{other}]\d\d\d)+[{point}]\d+"
        rf"|\d{{1,3}}([ '\xa0\u202f]\d\d\d)+[{point}]\d+)([eE][-+]?\d+)?",
        re.ASCII,
    )
    for point, other in (".,", ",.")
}
_WORD = re.compile(r"[-+]?(nan|inf|infinity|na|#?n/a|null|none)", re.I)  # as in cells.c
_TITLE = re.compile(r"[A-Za-z](?![^.,]*[.,]\d)")  # as in cells.c
_COMMENT = re.compile(r'[ \t"]*(?!#N/A|#[A-Z/0]{2,}[!?])(#|%|//)')
_CLOCK = re.compile(r"(?<!\d)\d{1,4}:\d\d:\d\d(?!\d)")
MISSING = -1  # beside the kinds of columns, for a cell with one of those words


class Line(NamedTuple):
    cells: list[str]
    kinds: list[int]

    @property
    def numbers(self) -> int:
        return self.kinds.count(NUMBER) + self.kinds.count(MISSING)

    @property
    def numeric_size(self) -> int:
        pairs = zip(self.cells, self.kinds, strict=True)
        sizes = (
            min(len(cell), 12) if kind == CLOCK else len(cell)
            for cell, kind in pairs
            if kind != TEXT
        )
        return sum(sizes)

    def is_heading(self, columns: Sequence[int]) -> bool:
        """Whether it has more words in the place of numbers than a row with a faulty cell has."""
        pairs = zip(self.kinds, columns, strict=False)
        faults = [kind == TEXT and column not in (TEXT, BLANK) for kind, column in pairs]
        return sum(faults) > self.numbers or (faults[0] and bool(_TITLE.match(self.cells[0])))


class Start:
    """The first lines of a text file, without the empty ones."""

    def __init__(self, files: Files, name: str) -> None:
        data, self._size = files.read(name, 0, START_BYTES), files.size(name)
        marks = {codecs.BOM_UTF16_LE: 1, codecs.BOM_UTF16_BE: 2}
        # UTF-16 that ends within a character has no transcript.
        self.encoding = 0 if (self._size or 0) % 2 else marks.get(data[:2], 0)
        self.text = to_utf8(data[: len(data) & -2] if self.encoding else data, self.encoding)
        self.first = len(codecs.BOM_UTF8) * self.text.startswith(codecs.BOM_UTF8)
        self.is_whole = len(data) < START_BYTES

    def lines(self) -> list[re.Match[bytes]]:
        return [*_LINE.finditer(self.text, self.first)]

    def lead(self, end: int) -> bytes:
        """The file's bytes before the line at `end`, without the line breaks."""
        return from_utf8(self.text[:end].rstrip(b"\r\n"), self.encoding)

    def has_more_lines_than(self, count: int, line: re.Match[bytes]) -> bool:
        return (self._size or 0) > count * len(from_utf8(line[0], self.encoding))


def is_comment(text: str) -> bool:
    return bool(_COMMENT.match(text))


def split(text: str, separator: str) -> list[str]:
    if separator == " ":
        cells = re.findall(r'"[^"]*"|[^ \t]+', text)
    elif '"' in text and len(separator) == 1 and len(text) < csv.field_size_limit():
        cells = next(
            csv.reader([text.replace("\0", "")], delimiter=separator, skipinitialspace=True)
        )
    else:
        cells = text.split(separator, _JUDGED_CELLS)
    return [cell.strip(' \t"\0\x1a\xa0') for cell in cells[:_JUDGED_CELLS]]


def read_line(text: str, separator: str, point: str) -> Line:
    def kind(cell: str) -> int:
        if is_number(cell):
            return NUMBER
        if _WORD.fullmatch(cell):
            return MISSING
        return CLOCK if _CLOCK.search(cell) else TEXT if cell else BLANK

    cells, is_number = split(text, separator), _NUMBERS[point].fullmatch
    return Line(cells or [""], [*map(kind, cells or [""])])
