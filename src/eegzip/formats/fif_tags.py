"""The tags of one FIF file, as far as they tell of its raw data. All numbers are big-endian."""

from __future__ import annotations

import struct
from collections.abc import Iterator
from typing import NamedTuple

from eegzip.formats.description import Files

MARK = struct.pack(">3i", 100, 31, 20)  # the tag that identifies a file

_TAG = struct.Struct(">4i")  # kind, type, size, and where the next one is
_BLOCK_START, _BLOCK_END = 104, 105
_LONGEST_VALUE = 64 << 20


class Tag(NamedTuple):
    block: int  # the kind of the innermost one around it
    kind: int
    type: int
    offset: int  # of its value
    size: int


class TagFile:
    def __init__(self, files: Files, name: str) -> None:
        self._files, self.name = files, name
        self.is_cut = False

    def tags(self) -> Iterator[Tag]:
        """The last may be cut off, and then has the size that is left of it."""
        position, end, blocks = 0, self._files.size(self.name), [0]
        while len(data := self._files.read(self.name, position, _TAG.size)) == _TAG.size:
            kind, type_, size, following = _TAG.unpack(data)
            offset = position + _TAG.size
            held = max(size if end is None else min(size, end - offset), 0)
            tag = Tag(blocks[-1], kind, type_, offset, held)
            if kind == _BLOCK_START:
                blocks.append(self.integer(tag))
            elif kind == _BLOCK_END and blocks[1:]:
                blocks.pop()
            else:
                yield tag
            if held != size or following < 0 or 0 < following < offset + size:
                break
            position = following or offset + size
        self.is_cut = len(blocks) > 1

    def value(self, tag: Tag) -> bytes:
        return self._files.read(self.name, tag.offset, min(tag.size, _LONGEST_VALUE))

    def integer(self, tag: Tag) -> int:
        return int.from_bytes(self._files.read(self.name, tag.offset, 4), "big", signed=True)

    def numbers(self, tag: Tag, code: str) -> tuple[float, ...]:
        data = self.value(tag)
        return struct.unpack_from(f">{len(data) // struct.calcsize(code)}{code}", data)
