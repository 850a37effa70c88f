"""Tells from a file's start whether it is a table of numbers, and how that is written."""

from __future__ import annotations

import codecs
import re
from collections import Counter
from collections.abc import Sequence
from itertools import zip_longest

from eegzip.formats.table.dialect import BLANK, CLOCK, NUMBER, SEPARATORS, TEXT, Dialect, Heading
from eegzip.formats.table.headings import find_heading
from eegzip.formats.table.lines import MISSING, START_BYTES, Line, Start, is_comment, read_line
from eegzip.layout.files import Files
from eegzip.text import decode_field

_JUDGED_LINES, _JUDGED_BYTES, _FEW_LINES = 40, 32_000, 6
_LEAST_NUMERIC_SHARE = 1 / 4  # of the characters in the cells

_CONTROLS = re.compile(rb"[\0-\x08\x0e-\x19]")
_OTHER_TEXTS = re.compile(rb"\s*(<|\{|\[[^A-Za-z]|Brain ?Vision)")  # XML, JSON and marker files
# A time without samples, as in Mind Monitor's events, which can outnumber the rows.
_EVENT = re.compile(rb"[^,;\t]{0,20}:\d\d:\d\d[^,;\t]*[,;\t]{2,}(/[^,;\t]*)?")


def sniff(files: Files) -> Heading | None:
    opening = files.read(files.main, 0, 256)
    if _CONTROLS.search(opening) and opening[:2] not in (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE):
        return None
    start = Start(files, files.main)
    if _CONTROLS.search(start.text[:256]) or _OTHER_TEXTS.match(start.text, start.first):
        return None
    lines = start.lines()
    is_cut_short = not start.is_whole and len(lines[-1][0] if lines else b"") < START_BYTES // 4
    judged = _last_lines(lines[:-1] if is_cut_short else lines)
    separator, point = _find_marks(judged, lines[:: len(lines) // _FEW_LINES + 1])
    rows = [row for row in (read_line(text, separator, point) for text in judged) if row.numbers]
    if not rows or not _is_mostly_numbers(rows, separator, point):
        return None
    if len(judged) > 2 * len(rows) + (0 if len(judged) == _JUDGED_LINES else 4):
        return None
    return find_heading(start, lines, Dialect(separator, point, _find_kinds(rows)), rows)


def _is_mostly_numbers(rows: Sequence[Line], separator: str, point: str) -> bool:
    """Check for enough numbers, allowing for a subject and a condition in each row."""
    cells = [pair for row in rows for pair in zip(row.cells, row.kinds, strict=True)]
    fractions = sum(kind == NUMBER and point in cell for cell, kind in cells)
    if separator != " " and len(rows) == _JUDGED_LINES and 2 * fractions > len(rows):
        return True
    size = sum(len(cell) for cell, _ in cells)
    return sum(row.numeric_size for row in rows) >= _LEAST_NUMERIC_SHARE * size


def _last_lines(lines: Sequence[re.Match[bytes]]) -> list[str]:
    """Return the last lines, which are the likeliest to be rows of data."""
    found, size = list[str](), 0
    for line in reversed(lines):
        if len(found) == _JUDGED_LINES or (size > _JUDGED_BYTES and len(found) > 2):
            break
        if _EVENT.fullmatch(line[0]):
            continue
        if not is_comment(text := decode_field(line[0])) and text.strip('\0\x1a \t,;|"'):
            found.append(text)
            size += len(text)
    return found[::-1]


def _find_marks(judged: Sequence[str], others: Sequence[re.Match[bytes]]) -> tuple[str, str]:
    """Return the separator and decimal mark under which the most characters parse as numbers."""
    some = [text[:1000] for text in judged[-_FEW_LINES:]]
    used = [each for each in SEPARATORS if 2 * sum(each in text for text in some) > len(some)]
    # The last lines may be a stretch of zeros, which shows no decimal mark.
    some += [text for line in others[1:] if not is_comment(text := decode_field(line[0][:1000]))]
    choices = [(separator, point) for separator in used or ";" for point in ".,"]
    return max(
        choices, key=lambda marks: sum(read_line(text, *marks).numeric_size for text in some)
    )


def _find_kinds(rows: Sequence[Line]) -> bytes:
    """Give each column the kind of most of its cells. A few rows cannot add a column."""
    count = sorted(len(row.kinds) for row in rows)[len(rows) * 3 // 4]
    kinds = []
    for column in zip_longest(*(row.kinds[:count] for row in rows), fillvalue=BLANK):
        counts = Counter(column)
        likeliest = max((NUMBER, CLOCK, TEXT), key=counts.__getitem__)
        kinds.append(likeliest if counts[likeliest] else NUMBER if counts[MISSING] else BLANK)
    return bytes(kinds)
