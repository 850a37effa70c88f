"""Tells from a file's start whether it is a table of numbers, and how that is written."""

from __future__ import annotations

import codecs
import csv
import re
from collections import Counter
from collections.abc import Sequence
from itertools import zip_longest
from typing import NamedTuple

from eegzip.formats.table.dialect import (
    BLANK,
    CLOCK,
    MOST_COLUMNS,
    NUMBER,
    SEPARATORS,
    TEXT,
    TIME,
    Dialect,
    Heading,
)
from eegzip.layout.files import Files
from eegzip.rewriting.transcripts.tables import from_utf8, to_utf8
from eegzip.text import decode_field

TIME_LABEL = re.compile(
    r"(unix|lsl|elapsed)?[ _.]?(time[ _]?(stamps?)?s?|zeit|temps|tiempo)"
    r"([ _.(\[/:].*|[mun]s|sec.*)?"
    r"|(t|sec(ond)?s|ms)([ _]?[(\[/]?([muµn]?s|sec)[)\]]?)?",
    re.I,
)

_START_BYTES = 1 << 18
_JUDGED_LINES, _JUDGED_CELLS, _FEW_LINES = 40, 8000, 6
_LEAST_NUMERIC_SHARE = 1 / 4  # of the characters in the cells
# More columns than this, and than rows, mean that time runs along the lines.
_USUAL_COLUMNS = 300

_LINE = re.compile(rb"[^\r\n]+")
_CONTROLS = re.compile(rb"[\0-\x08\x0e-\x19]")
_OTHER_TEXTS = re.compile(rb"\s*(<|\{|\[[^A-Za-z]|Brain ?Vision)")  # XML, JSON and marker files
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
_MISSING = -1  # beside the kinds of columns, for a cell with one of those words
_UNIX_TIMES = re.compile(r"1\d{9}(\d{3})*([.,]\d*)?|1[.,]\d{9,}[eE]\+?0*9")


class _Line(NamedTuple):
    cells: list[str]
    kinds: list[int]

    @property
    def numbers(self) -> int:
        return self.kinds.count(NUMBER) + self.kinds.count(_MISSING)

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
        data, self._size = files.read(name, 0, _START_BYTES), files.size(name)
        marks = {codecs.BOM_UTF16_LE: 1, codecs.BOM_UTF16_BE: 2}
        # UTF-16 that ends within a character has no transcript.
        self.encoding = 0 if (self._size or 0) % 2 else marks.get(data[:2], 0)
        self.text = to_utf8(data[: len(data) & -2] if self.encoding else data, self.encoding)
        self.first = len(codecs.BOM_UTF8) * self.text.startswith(codecs.BOM_UTF8)
        self.is_whole = len(data) < _START_BYTES

    def lines(self) -> list[re.Match[bytes]]:
        return [*_LINE.finditer(self.text, self.first)]

    def lead(self, end: int) -> bytes:
        """The file's bytes before the line at `end`, without the line breaks."""
        return from_utf8(self.text[:end].rstrip(b"\r\n"), self.encoding)

    def has_more_lines_than(self, count: int, line: re.Match[bytes]) -> bool:
        return (self._size or 0) > count * len(from_utf8(line[0], self.encoding))


def sniff(files: Files) -> Heading | None:
    opening = files.read(files.main, 0, 256)
    if _CONTROLS.search(opening) and opening[:2] not in (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE):
        return None
    start = Start(files, files.main)
    if _CONTROLS.search(start.text[:256]) or _OTHER_TEXTS.match(start.text, start.first):
        return None
    lines = start.lines()
    is_cut_short = not start.is_whole and len(lines[-1][0] if lines else b"") < _START_BYTES // 4
    judged = _last_lines(lines[:-1] if is_cut_short else lines)
    separator, point = _find_marks(judged, lines[:: len(lines) // _FEW_LINES + 1])
    rows = [row for row in (_read(text, separator, point) for text in judged) if row.numbers]
    if not rows or not _is_mostly_numbers(rows, separator, point):
        return None
    if len(judged) > 2 * len(rows) + (0 if len(judged) == _JUDGED_LINES else 4):
        return None
    return _find_heading(start, lines, Dialect(separator, point, _find_kinds(rows)), rows)


def _is_mostly_numbers(rows: Sequence[_Line], separator: str, point: str) -> bool:
    """A long table of measurements may also repeat its subject and condition in each row."""
    cells = [pair for row in rows for pair in zip(row.cells, row.kinds, strict=True)]
    fractions = sum(kind == NUMBER and point in cell for cell, kind in cells)
    if separator != " " and len(rows) == _JUDGED_LINES and 2 * fractions > len(rows):
        return True
    size = sum(len(cell) for cell, _ in cells)
    return sum(row.numeric_size for row in rows) >= _LEAST_NUMERIC_SHARE * size


def _last_lines(lines: Sequence[re.Match[bytes]]) -> list[str]:
    """They are the likeliest to be rows."""
    found, size = list[str](), 0
    for line in reversed(lines):
        if len(found) == _JUDGED_LINES or (size > 4 * _JUDGED_CELLS and len(found) > 2):
            break
        if not _is_comment(text := decode_field(line[0])) and text.strip('\0\x1a \t,;|"'):
            found.append(text)
            size += len(text)
    return found[::-1]


def _is_comment(text: str) -> bool:
    return bool(_COMMENT.match(text))


def _find_marks(judged: Sequence[str], others: Sequence[re.Match[bytes]]) -> tuple[str, str]:
    """The separator and the decimal mark that make numbers of the most characters."""
    some = [text[:1000] for text in judged[-_FEW_LINES:]]
    used = [each for each in SEPARATORS if 2 * sum(each in text for text in some) > len(some)]
    # The last lines may be a stretch of zeros, which shows no decimal mark.
    some += [text for line in others[1:] if not _is_comment(text := decode_field(line[0][:1000]))]
    choices = [(separator, point) for separator in used or ";" for point in ".,"]
    return max(choices, key=lambda marks: sum(_read(text, *marks).numeric_size for text in some))


def _split(text: str, separator: str) -> list[str]:
    if separator == " ":
        cells = re.findall(r'"[^"]*"|[^ \t]+', text)
    elif '"' in text and len(separator) == 1 and len(text) < csv.field_size_limit():
        cells = next(
            csv.reader([text.replace("\0", "")], delimiter=separator, skipinitialspace=True)
        )
    else:
        cells = text.split(separator, _JUDGED_CELLS)
    return [cell.strip(' \t"\0\x1a\xa0') for cell in cells[:_JUDGED_CELLS]]


def _read(text: str, separator: str, point: str) -> _Line:
    def kind(cell: str) -> int:
        if is_number(cell):
            return NUMBER
        if _WORD.fullmatch(cell):
            return _MISSING
        return CLOCK if _CLOCK.search(cell) else TEXT if cell else BLANK

    cells, is_number = _split(text, separator), _NUMBERS[point].fullmatch
    return _Line(cells or [""], [*map(kind, cells or [""])])


def _find_kinds(rows: Sequence[_Line]) -> bytes:
    """Each column has the kind of most of its cells. Few rows cannot add a column."""
    count = sorted(len(row.kinds) for row in rows)[len(rows) * 3 // 4]
    kinds = []
    for column in zip_longest(*(row.kinds[:count] for row in rows), fillvalue=BLANK):
        counts = Counter(column)
        likeliest = max((NUMBER, CLOCK, TEXT), key=counts.__getitem__)
        kinds.append(likeliest if counts[likeliest] else NUMBER if counts[_MISSING] else BLANK)
    return bytes(kinds)


def _find_heading(
    start: Start, lines: Sequence[re.Match[bytes]], dialect: Dialect, rows: Sequence[_Line]
) -> Heading | None:
    separator, point, kinds, _ = dialect
    texts: list[str] = []  # up to the first whole row
    fewest = max(
        min(row.numbers for row in rows), sorted(r.numbers for r in rows)[len(rows) // 2] // 2
    )
    for line in lines:
        texts.append(decode_field(line[0]))
        first = _read(texts[-1], separator, point)
        is_row = 2 * first.numbers >= fewest + (fewest > 1) and not first.is_heading(kinds)
        if first.numbers and is_row and not _is_comment(texts[-1]):
            break
    else:
        return None
    place, warnings = len(texts) - 1, []
    while place and _is_row_with_holes(texts[place - 1], dialect):
        place -= 1
    labels = _find_labels(texts[:place], dialect)
    is_wide = len(kinds) > _USUAL_COLUMNS and not start.has_more_lines_than(len(kinds), line)
    if len(kinds) > MOST_COLUMNS or (is_wide and not labels):
        # Where the first line begins with an empty cell, the others begin with their names.
        lengthwise = Dialect(separator, point, skipped=int(not first.cells[0]))
        if _counts_columns(first.cells[:-1]) and lines[len(texts) :]:
            line = lines[len(texts)]
        warning = "its lines are long and few, so each line is read as a channel"
        return Heading(lengthwise, start.encoding, start.lead(line.start()), warnings=(warning,))
    if len(rows) < 2 or NUMBER not in kinds:
        return None
    if not labels and _counts_columns(first.cells) and place + 1 < len(lines):
        if not first.cells[0] or any(point in cell for row in rows for cell in row.cells):
            labels, place = first.cells, place + 1
        else:
            warnings.append("its first line may number the columns, but is read as samples")
    if not labels and separator == "," and _may_be_one_column(rows):
        if len(above := texts[:place]) == 1 and not _is_comment(above[0]):
            dialect, labels = Dialect(";", ",", bytes([NUMBER])), [above[0].strip()]
        else:
            warnings.append("its commas may be decimal marks, but are read as separators")
    if not labels and place and not _is_comment(texts[place - 1]) and separator in texts[place - 1]:
        warnings.append("the line above its rows does not fit its columns, so those are numbered")
    kinds = dialect.kinds.ljust(len(labels), bytes([BLANK]))[:MOST_COLUMNS]
    labels = [*labels, *[""] * len(kinds)][: len(kinds)]
    dialect = dialect._replace(kinds=_with_times(kinds, labels, rows[-1].cells))
    lead = start.lead(lines[place].start())
    return Heading(dialect, start.encoding, lead, labels, first.cells, (*warnings,))


def _is_row_with_holes(text: str, dialect: Dialect) -> bool:
    line = _read(text, dialect.separator, dialect.point)
    is_full = len(line.cells) >= len(dialect.kinds) and not _is_comment(text)
    return is_full and any(line.cells) and not line.is_heading(dialect.kinds)


def _counts_columns(cells: Sequence[str]) -> bool:
    """As pandas names columns that have no names."""
    cells = cells if cells[0] else cells[1:]
    return len(cells) > 1 and cells == [str(number) for number in range(len(cells))]


def _may_be_one_column(rows: Sequence[_Line]) -> bool:
    pattern = re.compile(r"-?\d+(,\d+)?")
    return all(pattern.fullmatch(",".join(row.cells)) for row in rows)


def _find_labels(above: Sequence[str], dialect: Dialect) -> list[str]:
    """Of the lines that could name the columns, the one with the most different names."""
    count, best, best_rank = len(dialect.kinds.rstrip(bytes([BLANK]))), list[str](), (0, False)
    for text in above[-_JUDGED_LINES:]:
        if listed := re.search(r"\blabels: ?([^,]+)", text):  # Emotiv's TestBench
            names = listed[1].split()
        else:
            names = _split(text.lstrip("#%/ ") if _is_comment(text) else text, dialect.separator)
            if dialect.separator == " " and len(names) > count:
                names = re.split(r"\s\s+|\t", text.strip("#% \t"))
        while names and not names[-1]:
            names.pop()
        is_by_r = dialect.separator.isspace() and text.startswith('"')
        if len(names) == count - 1 and (is_by_r or dialect.kinds[0] == TEXT):
            names.insert(0, "")  # R has no name for the column of the rows' names
        has_facts = bool(re.search(r"=|: ", text)) and not listed
        has_numbers = dialect.separator == " " and any(map(str.isdecimal, names))
        is_exact = len(names) == count and not ((has_facts or has_numbers) and _is_comment(text))
        may_differ = (
            not has_facts
            and dialect.separator != " "
            and count > 1
            and len(names) > max(count // 2, 1)
        )
        rank = len({*names}), not _is_comment(text)
        if (is_exact or may_differ) and rank >= best_rank:
            best, best_rank = names, rank
    return best


def _with_times(kinds: bytes, labels: Sequence[str], row: Sequence[str]) -> bytes:
    """Mark the columns that hold times, unless no other numbers would be left."""

    def is_time(label: str, cell: str) -> bool:
        return bool(TIME_LABEL.fullmatch(label) if label else _UNIX_TIMES.fullmatch(cell))

    columns = zip(kinds, labels, [*row, *[""] * len(kinds)], strict=False)
    marked = bytes(TIME if kind == NUMBER and is_time(*rest) else kind for kind, *rest in columns)
    return marked if NUMBER in marked else kinds
