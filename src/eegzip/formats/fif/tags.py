"""The tags of one FIF file, as far as they tell of its raw data. All numbers are big-endian."""

from __future__ import annotations

import struct
from collections.abc import Iterator
from typing import NamedTuple

from eegzip.layout.files import Files

MARK = struct.pack(">3i", 100, 31, 20)  # the tag that identifies a file
TAG = struct.Struct(">4i")  # kind, type, size, and where the next one is

_BLOCK_START, _BLOCK_END = 104, 105
_NUMBER_CODES = {2: "h", 3: "i", 4: "f", 5: "d", 31: "i"}  # by type; the last is an identifier
_LONGEST_VALUE = 64 << 20
_LONGEST_SCAN = 1 << 20


class Tag(NamedTuple):
    block: int  # the kind of the innermost one around it
    kind: int
    type: int
    offset: int  # of its value
    size: int
    copies: int = 1  # so many tags follow one another that differ only in their values

    @property
    def stride(self) -> int:
        return TAG.size + self.size


class TagFile:
    def __init__(self, files: Files, name: str) -> None:
        self._files, self.name = files, name
        self.is_cut = False  # it ends within a block
        self.is_tangled = False  # its pointers or the ends of its blocks make no sense

    def tags(self) -> Iterator[Tag]:
        """Yield the tags in pointer order, which may lead backwards in a file edited in place.

        The last tag may be truncated, and then has the size that is left.
        """
        position, end, blocks, seen = 0, self._files.size(self.name), [0], set()
        while len(head := self._files.read(self.name, position, TAG.size)) == TAG.size:
            seen.add(position)
            kind, type_, size, following = TAG.unpack(head)
            offset = position + TAG.size
            held = max(size if end is None else min(size, end - offset), 0)
            tag = Tag(blocks[-1], kind, type_, offset, held)
            if kind == _BLOCK_START:
                blocks.append(self.integer(tag))
            elif kind == _BLOCK_END:
                self.is_tangled |= not blocks[1:] or blocks.pop() != self.integer(tag)
            else:
                if held == size and not following and self.comes_in_runs(tag):
                    tag = tag._replace(copies=self._count_copies(head, position, tag.stride))
                yield tag
            position = following or position + tag.copies * tag.stride
            self.is_tangled |= position in seen
            if held != size or following < 0 or position in seen:
                break
        self.is_cut = len(blocks) > 1

    def comes_in_runs(self, tag: Tag) -> bool:
        """Whether a file may have millions like it, which are then counted and not listed."""
        return False

    def _count_copies(self, head: bytes, position: int, stride: int) -> int:
        copies = 1
        while True:
            wanted = min(copies, _LONGEST_SCAN // stride + 1)
            data = self._files.read(self.name, position + copies * stride, wanted * stride)
            alike = len(data) // stride
            for at in range(TAG.size):
                column = data[at::stride]
                alike = min(alike, len(column) - len(column.lstrip(head[at : at + 1])))
            copies += alike
            if alike < wanted:
                return copies

    def value(self, tag: Tag) -> bytes:
        return self._files.read(self.name, tag.offset, min(tag.size, _LONGEST_VALUE))

    def integer(self, tag: Tag) -> int:
        return int.from_bytes(self._files.read(self.name, tag.offset, 4), "big", signed=True)

    def numbers(self, tag: Tag) -> tuple[float, ...]:
        """Return the tag's numbers, or none if its type is not numeric."""
        if not (code := _NUMBER_CODES.get(tag.type)):
            return ()
        data = self.value(tag)
        return struct.unpack_from(f">{len(data) // struct.calcsize(code)}{code}", data)
