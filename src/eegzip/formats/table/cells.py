"""Cuts a table into pages, and finds the cells in each."""

from __future__ import annotations

import re
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from eegzip.array_types import Float64s, Int32s
from eegzip.formats.table.dialect import Dialect, Heading
from eegzip.formats.transcribed import PAGE_BYTES
from eegzip.layout.files import Files
from eegzip.native import Kernel
from eegzip.rewriting.transcripts.tables import from_utf8, to_utf8
from eegzip.text import decode_field

IS_EMPTY, HAS_NUMBER, HAS_TEXT = range(3)  # as in cells.c

_MOST_CELLS = 1 << 19  # in a page
_LONGEST_CELLS = 256  # bytes, of a line's name together with its first numbers
_LINE = re.compile(rb"[^\r\n]+")

_scan_rows = Kernel("ez_scan_rows", "u8* int int int u8* int int i32* f64* u8* i64*")
_scan_line = Kernel("ez_scan_line", "u8* int int int int i32* f64* u8*")


class Cells(NamedTuple):
    """The cells of one page. The arrays are rows x stored columns."""

    text: bytes  # in UTF-8, or as the file has it
    spans: Int32s
    values: Float64s
    states: NDArray[np.uint8]
    # Where the first line lies that is no row, and the first long, short and empty row, or -1.
    odd_lines: tuple[int, ...] = ()
    channels: tuple[tuple[str, int], ...] = ()  # lengthwise: the name and first row of each line

    def cell(self, row: int, column: int) -> bytes:
        return self.text[slice(*self.spans[row, column])]


def read_pages(files: Files, name: str, heading: Heading) -> Iterator[tuple[int, Cells]]:
    """Yield the size and the cells of each page. A page begins with the end of a line or a cell."""
    dialect, encoding, lead, *_ = heading
    offset = len(lead)
    while data := files.read(name, offset, PAGE_BYTES):
        text = to_utf8(data, encoding)
        if len(data) == PAGE_BYTES:
            text = text[: _find_cut(text, dialect) or len(text)]
        cells = scan(text, dialect, offset == len(lead))
        size = len(from_utf8(cells.text, encoding))
        yield size, cells
        offset += size


def _find_cut(text: bytes, dialect: Dialect) -> int:
    line_end = len(text[: max(text.rfind(b"\n"), text.rfind(b"\r"), 0)].rstrip(b"\r\n"))
    if not dialect.is_lengthwise or len(text) - line_end < 2 * _LONGEST_CELLS:
        return line_end
    separator = rb"[ \t]" if dialect.separator == " " else re.escape(dialect.separator.encode())
    found = re.compile(rb'[\w"](?=%b)' % separator).search(text, len(text) - _LONGEST_CELLS)
    return found.end() if found else line_end


def scan(text: bytes, dialect: Dialect, is_first: bool) -> Cells:
    """Find the cells in `text`, or only in its start if it has too many."""
    if dialect.is_lengthwise:
        return _scan_lengthwise(text, dialect, is_first)
    count, places = len(dialect.stored), np.empty(5, np.int64)
    most = min(_MOST_CELLS // count, len(text) // 2 + 1)
    spans, values, states = arrays = _make_room(most, count)
    kinds = dialect.kinds, len(dialect.kinds)
    rows = _scan_rows(text, len(text), *_marks(dialect), *kinds, most, *arrays, places)
    end, *odd_lines = places.tolist()
    return Cells(text[:end], spans[:rows], values[:rows], states[:rows], tuple(odd_lines))


def _scan_lengthwise(text: bytes, dialect: Dialect, is_first: bool) -> Cells:
    spans, values, states = arrays = _make_room(len(text) + 1, 1)
    rows, channels, other_line = 0, [], -1
    for line in _LINE.finditer(text):
        start = line.start() + 3 * (is_first and line[0].startswith(b"\xef\xbb\xbf"))
        count = _scan_line(text, start, line.end(), *_marks(dialect), *(a[rows:] for a in arrays))
        own = states[rows : rows + count, 0]
        count -= int(own[-1] == IS_EMPTY)  # after a separator that ends the line
        if line.start() or is_first:
            skipped = dialect.skipped
            while skipped < count and own[skipped] == HAS_TEXT:
                skipped += 1
            if not (own[skipped:] == HAS_NUMBER).any() or line[0].startswith((b"#", b"%")):
                other_line = start if other_line < 0 and own.any() else other_line
                continue
            name = text[start : spans[rows + skipped - 1, 0, 1]] if skipped else b""
            channels.append((decode_field(name).strip(' \t"'), rows))
        else:
            skipped = int(dialect.separator != " ")  # the page begins with a separator
        count = max(count - skipped, 0)
        for array in arrays:
            array[rows : rows + count] = array[rows + skipped : rows + skipped + count]
        rows += count
    return Cells(text, spans[:rows], values[:rows], states[:rows], (other_line,), (*channels,))


def _make_room(rows: int, columns: int) -> tuple[Int32s, Float64s, NDArray[np.uint8]]:
    shape = rows, columns
    return np.empty((*shape, 2), np.int32), np.empty(shape), np.empty(shape, np.uint8)


def _marks(dialect: Dialect) -> tuple[int, int]:
    return ord(dialect.separator) if len(dialect.separator) == 1 else 0, ord(dialect.point)
