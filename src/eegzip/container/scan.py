"""Finds the intact sections of a damaged or unfinished archive by their markers."""

from __future__ import annotations

import io
from collections.abc import Iterator
from typing import BinaryIO

from eegzip.container import limits, sections
from eegzip.container.sections import MARKER, Read, Section
from eegzip.errors import DamagedArchiveError

_SEARCH_BYTES = 1 << 16
# Chance puts one false marker into 16 MB, and each may claim a long section. Far more than that
# can only be meant to keep us reading for hours.
_READS_PER_BYTE = 16


def scan(file: BinaryIO, read: Read) -> Iterator[tuple[int, Section]]:
    """Yield the position and content of each section whose checksum is right."""
    size = file.seek(0, io.SEEK_END)
    budget = _READS_PER_BYTE * (size + limits.MAX_SECTION_BYTES)
    position = _next_marker(file, read, 0)
    while position is not None:
        file.seek(position)
        try:
            section = sections.read_section(read)
        except DamagedArchiveError:
            budget -= file.tell() - position + _SEARCH_BYTES // _READS_PER_BYTE
            if budget < 0:
                raise DamagedArchiveError("it is full of false section markers") from None
            position += 1
        else:
            yield position, section
            position += section.size
        position = _next_marker(file, read, position)


def _next_marker(file: BinaryIO, read: Read, position: int) -> int | None:
    size = len(MARKER)  # in a sound archive it is right here
    while True:
        file.seek(position)
        data = read(size)
        if MARKER in data:
            return position + data.index(MARKER)
        if len(data) < size:
            return None
        position += size - len(MARKER) + 1
        size = min(size * 16, _SEARCH_BYTES)
