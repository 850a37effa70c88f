"""Finds the arrays in MAT 4 and MAT 5 files, without reading their values."""

from __future__ import annotations

import math
import re
import struct
import zlib
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import cycle, islice
from typing import NamedTuple

from eegzip.container.limits import MAX_REGIONS
from eegzip.formats import parts
from eegzip.formats.mat.array import Array
from eegzip.layout.arrangement import Matrix
from eegzip.layout.files import Files
from eegzip.layout.model import Deflated, SampleType, sample_type

HEADER_BYTES = 128
_TAG_BYTES = 8
_MATRIX, _COMPRESSED = 14, 15
# How values are stored, as `struct` spells it. Class and storage differ: doubles may be bytes.
_CODES = {1: "b", 2: "B", 3: "h", 4: "H", 5: "i", 6: "I", 7: "f", 9: "d", 12: "q", 13: "Q"}
_TEXT_CODES = {16: "B", 17: "H", 18: "I"}
_VERSION_4_CODES = "dfihHB"
_CELL, _STRUCT, _TEXT, _SPARSE, _LAST_NUMERIC = 1, 2, 4, 5, 15
_COMPLEX = 0x800
_LONGEST_FIELD = 1 << 16  # of dimensions, names and text


class _Element(NamedTuple):
    type: int
    offset: int
    size: int


@dataclass(frozen=True)
class _Array:
    """As the protocol `Array` describes it."""

    files: Files
    order: str
    name: str
    shape: tuple[int, ...]
    code: str = ""  # of real values or text; none for any other content
    offset: int = 0  # of the values, or of the first part
    size: int = 0
    is_text: bool = False
    keys: list[str] = field(default_factory=list)  # a struct's field names; [""] for a cell

    @property
    def sample_type(self) -> SampleType | None:
        if not self.code or self.is_text:
            return None
        width = struct.calcsize(self.code)
        kind = "f" if self.code in "fd" else "i" if self.code.islower() else "u"
        fits = width * math.prod(self.shape) == self.size
        return sample_type(f"{self.order}{kind}{width}") if fits else None

    @property
    def place(self) -> object:
        return self.offset

    @property
    def is_cell(self) -> bool:
        return self.keys == [""]

    def number_at(self, index: int) -> float:
        width = struct.calcsize(self.code)
        data = self.files.read(self.files.main, self.offset + index * width, width)
        return float(struct.unpack(self.order + self.code, data)[0])

    def value(self) -> str | float | None:
        width = struct.calcsize(self.code)
        if not self.code or self.size > _LONGEST_FIELD or not (self.is_text or self.size == width):
            return None
        data = self.files.read(self.files.main, self.offset, self.size)
        values = struct.unpack_from(f"{self.order}{len(data) // width}{self.code}", data)
        if not self.is_text:
            return float(values[0]) if values and math.isfinite(values[0]) else None
        if width == 1:
            return parts.c_string(data)
        return "".join(chr(int(parts.number(value)) & 0xFFFF) for value in values).strip("\0 ")

    def holds(self, other: _Array) -> bool:
        return self.offset <= other.offset < self.offset + self.size

    def parts(self, least_bytes: int = 0) -> Iterator[Array]:
        elements = _elements(self.files, self.order, self.offset, self.offset + self.size)
        for key, element in zip(cycle(self.keys), elements, strict=False):
            if element.size >= least_bytes:
                yield _array(self.files, self.order, element, key)

    def items(self) -> Iterator[dict[str, Array]]:
        rest = self.parts()
        while item := {part.name: part for part in islice(rest, len(self.keys))}:
            yield item

    def as_matrix(self, signals: int, samples: int, multiplexed: bool) -> Matrix | None:
        kind = self.sample_type
        return kind and parts.matrix_region(kind, self.offset, signals, samples, multiplexed)[0]


def byte_order(start: bytes) -> str | None:
    """Return the byte order of a MAT 5 file, or None for any other file."""
    return {b"\0\1IM": "<", b"\1\0MI": ">"}.get(start[HEADER_BYTES - 4 : HEADER_BYTES])


def find_compressed(files: Files, order: str) -> tuple[Deflated, ...]:
    """Where a view of the file would have each compressed variable's content in its place."""
    spans, growth = [], 0
    for element in islice(_top_elements(files, order), MAX_REGIONS):
        if element.type != _COMPRESSED or element.size < _TAG_BYTES:
            continue
        start = element.offset - _TAG_BYTES
        data = files.read(files.main, start, _TAG_BYTES + min(element.size, 1024))
        try:
            tag = zlib.decompressobj().decompress(data[_TAG_BYTES:], _TAG_BYTES)
            size = _TAG_BYTES + struct.unpack(order + "II", tag)[1]
        except (zlib.error, struct.error):
            continue
        # zlib puts two bytes before the deflate stream, and a checksum after it.
        lead, tail = (
            data[: _TAG_BYTES + 2],
            files.read(files.main, element.offset + element.size - 4, 4),
        )
        spans.append(Deflated(start + growth, size, _TAG_BYTES + element.size, lead, tail))
        growth += spans[-1].growth
    return tuple(spans)


def variables(files: Files, order: str) -> list[Array]:
    """Return the variables of a MAT 5 file, except for compressed ones."""
    return [_array(files, order, e) for e in _top_elements(files, order) if e.type == _MATRIX]


def is_whole(files: Files, order: str) -> bool:
    """Whether `variables` leaves nothing of a MAT 5 file out."""
    end = HEADER_BYTES
    for element in _top_elements(files, order):
        if element.type != _MATRIX:
            return False
        end = element.offset + element.size
    return end + _TAG_BYTES > parts.size_of(files, files.main)


def version_4_variables(files: Files) -> Iterator[tuple[Array, int]]:
    """Yield each variable and its end. MAT 4 has no signature, so an invalid header ends them."""
    position, end = 0, files.size(files.main)
    while len(data := files.read(files.main, position, 20 + 64)) > 20:
        order = "<" if data[2:4] == b"\0\0" and data[1] < 3 else ">"
        kind, rows, columns, imaginary, length = struct.unpack_from(order + "5I", data)
        precision, content = divmod(kind - 1000 * (order == ">"), 10)
        is_named = length <= 64 and re.fullmatch(rb"[A-Za-z_]\w*\0+", data[20 : 20 + length])
        if not (is_named and 0 <= precision <= 5 and content <= 2 and imaginary <= 1):
            return
        code, offset = _VERSION_4_CODES[precision], position + 20 + length
        size = rows * columns * struct.calcsize(code)
        position = offset + size * (1 + imaginary)
        if end is not None and position > end:
            return
        code = "" if imaginary or content == 2 else code
        name = parts.c_string(data[20:])
        yield (
            _Array(files, order, name, (rows, columns), code, offset, size, content == 1),
            position,
        )


def _top_elements(files: Files, order: str) -> Iterator[_Element]:
    return _elements(files, order, HEADER_BYTES, parts.size_of(files, files.main), padding=1)


def _elements(
    files: Files, order: str, start: int, end: int, padding: int = 8
) -> Iterator[_Element]:
    while start + _TAG_BYTES <= end and len(tag := files.read(files.main, start, 8)) == 8:
        kind, size = struct.unpack(order + "II", tag)
        if kind >> 16:  # up to four bytes share the tag's eight
            yield _Element(kind & 0xFFFF, start + 4, min(kind >> 16, 4))
            size = 0
        elif kind and start + _TAG_BYTES + size <= end:
            yield _Element(kind, start + _TAG_BYTES, size)
        else:
            return
        start += _TAG_BYTES + size + -size % padding


def _array(files: Files, order: str, whole: _Element, name: str = "") -> _Array:
    def content(element: _Element) -> bytes:
        return files.read(files.main, element.offset, min(element.size, _LONGEST_FIELD))

    def integers(element: _Element) -> tuple[int, ...]:
        data = content(element)
        return struct.unpack_from(f"{order}{len(data) // 4}I", data) or (0,)

    end = whole.offset + whole.size
    found = list(islice(_elements(files, order, whole.offset, end), 5))
    if whole.type != _MATRIX or len(found) < 4:
        return _Array(files, order, name, (0, 0))
    flags, shape = integers(found[0])[0], integers(found[1])[:32]
    kind, name = flags & 0xFF, name or parts.c_string(content(found[2]))
    if kind == _CELL:
        first = found[3].offset - _TAG_BYTES
        return _Array(files, order, name, shape, "", first, end - first, keys=[""])
    if kind == _STRUCT and len(found) == 5:
        width, names = integers(found[3])[0] or 1, content(found[4])
        keys = [parts.c_string(names[at : at + width]) for at in range(0, len(names), width)]
        first = found[4].offset + found[4].size
        first += -(first - whole.offset) % 8
        return _Array(files, order, name, shape, "", first, end - first, keys=keys)
    plain = (kind == _TEXT or _SPARSE < kind <= _LAST_NUMERIC) and not flags & _COMPLEX
    code = (_CODES | _TEXT_CODES).get(found[3].type, "") if plain else ""
    return _Array(files, order, name, shape, code, *found[3][1:], kind == _TEXT)
