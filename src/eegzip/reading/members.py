"""The files inside a seekable archive, read at any offset by decoding only the frames touched."""

from __future__ import annotations

import copy
from bisect import bisect_right
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import count
from typing import NamedTuple

from eegzip import rewriting
from eegzip.coding.wire import MAX_VARINT_BYTES
from eegzip.container.frames import Entry, Frame, with_segments
from eegzip.container.index import read_contents, read_frame, read_frame_start
from eegzip.errors import DamagedArchiveError
from eegzip.formats.heads import LayoutFiles
from eegzip.layout.blocks import Shape, block_shape
from eegzip.layout.files import Files
from eegzip.layout.groups import plain_columns
from eegzip.methods.table import PLAIN
from eegzip.payload import decoding
from eegzip.payload.pieces import Payload, plain_size
from eegzip.reading.cache import DECODED
from eegzip.storage.shared_file import RandomAccess
from eegzip.threads.cores import usable_cores
from eegzip.threads.pool import ordered_map

UNFINISHED = (
    "this live archive is not finished, so the recording may be longer; "
    "`eegzip salvage` restores it"
)

_END_BYTES = 64  # which hold a SHA-256 of the original, and so tell archives apart


class Block(NamedTuple):
    data: memoryview
    holes: decoding.Holes  # where damaged segments have left zeros


def _start(entry: Entry) -> tuple[int, int]:
    return entry.member, entry.offset


class ArchiveFiles(LayoutFiles):
    """An archive's files as its frames have them: unpacked and gathered.

    Recently decoded frames are kept. Threads and forked processes may share it.
    """

    def __init__(self, file: RandomAccess) -> None:
        view = file.view(size := file.size())
        view.seek(max(size - _END_BYTES, 0))
        self.file, self._end = file, view.read()
        self.name_in_cache, self._plain_only = object(), False
        self.window_numbers: dict[tuple[str, int], Iterator[int]] = defaultdict(count)  # by group
        with self._unless_changed(size):
            self.contents = contents = read_contents(view)
        super().__init__(contents.layout)
        self._numbers = {m.name: number for number, m in enumerate(contents.layout.members)}
        pairs = zip(contents.layout.members, contents.digests, strict=True)
        self._sizes = {member.name: digest.size + member.growth for member, digest in pairs}

    def close(self) -> None:
        DECODED.forget(self.name_in_cache)

    def without_samples(self) -> ArchiveFiles:
        """Return a faster view of the same files, in which samples may read as zeros."""
        view = copy.copy(self)
        # Every byte of a transcribed file depends on its records.
        view._plain_only = not any(member.transcript for member in self.contents.layout.members)
        return view

    def scattered(self) -> Files:
        """Return the files with each tile back in place. Only deflated parts then still differ."""
        return rewriting.view_back(self, self.contents.layout, is_hollow=self._plain_only)

    def size(self, name: str) -> int:
        return self._sizes[name]

    def read(self, name: str, offset: int, size: int) -> bytes:
        member = self._numbers[name]
        end = min(offset + size, self.size(name))
        parts: list[bytes | memoryview] = [self.contents.layout.members[member].head[offset:end]]
        offset += len(parts[0])
        if offset < end:
            touched = self.frames_over(name, offset, end - offset)
            for index, (data, holes) in zip(touched, self.blocks(touched), strict=True):
                start = self.contents.entries[index].offset
                if any(start + low < end and offset < start + high for low, high, *_ in holes):
                    with self.naming_frame(index):
                        raise DamagedArchiveError("has a segment that fails its checksum")
                parts.append(data[max(offset - start, 0) : end - start])
        return b"".join(parts)

    def frames_over(self, name: str, offset: int, size: int) -> range:
        """Return the indices of the frames that hold these bytes, which must lie after the head."""
        entries, member = self.contents.entries, self._numbers[name]
        first = bisect_right(entries, (member, offset), key=_start) - 1
        return range(first, bisect_right(entries, (member, offset + size - 1), first, key=_start))

    def shape(self, index: int) -> Shape:
        return block_shape(self.contents.layout, *self.contents.entries[index].place)

    def read_frame(self, index: int) -> tuple[Frame, int]:
        """Return the frame without its segments, and their position in the archive."""
        view = self.file.view(self.contents.size)
        frame = read_frame(view, self.contents, index)
        self._check_belongs()
        return frame, view.tell()

    @contextmanager
    def naming_frame(self, index: int) -> Iterator[None]:
        with self._unless_changed(self.contents.size):
            try:
                yield
            except DamagedArchiveError as error:
                from eegzip.pipeline.decoder import frame_error

                place = index + 1, *_start(self.contents.entries[index])
                raise frame_error(self.contents.layout, *place, str(error)) from None

    def blocks(self, indices: range) -> list[Block]:
        # Of the blocks without samples, which a scan reads once each, only the latest is kept.
        if self._plain_only:
            return [self._hollow_block(index) for index in indices]
        found = {index: DECODED.get((self.name_in_cache, index)) for index in indices}
        if missing := [index for index, block in found.items() if block is None]:
            blocks = ordered_map(self.decode, missing, min(len(missing), usable_cores()))
            for index, block in zip(missing, blocks, strict=True):
                found[index] = block
                DECODED.put((self.name_in_cache, index), block, len(block.data))
        return list(found.values())

    def decode(self, index: int) -> Block:
        with self.naming_frame(index):
            frame, position = self.read_frame(index)
            frame = with_segments(frame, lambda size: self.file.read_at(position, size))
            data, holes = decoding.decode_what_is_sound(Payload.of(frame), self.shape(index))
        return Block(memoryview(data), holes)

    def _hollow_block(self, index: int) -> Block:
        latest, block = DECODED.get((self.name_in_cache, "hollow")) or (None, None)
        if block is None or latest != index:
            with self.naming_frame(index):
                data = self._without_samples(index)
            block = self.decode(index) if data is None else Block(memoryview(data), [])
            DECODED.put((self.name_in_cache, "hollow"), (index, block), len(block.data))
        return block

    def _without_samples(self, index: int) -> bytes | bytearray | None:
        """Return a frame's block with zeros for samples, or None if it was packed whole."""
        shape, view = self.shape(index), self.file.view(self.contents.size)
        if not plain_columns(shape):
            return bytes(shape.size)
        place = view, self.contents.layout, self.contents.entries[index]
        frame = read_frame_start(*place, MAX_VARINT_BYTES)
        if frame and (size := plain_size(frame.method, frame.payload)):
            frame = read_frame_start(*place, size)
            self._check_unchanged(self.contents.size)
        else:
            frame = read_frame(view, self.contents, index)
            self._check_belongs()
        if frame is None or frame.method == PLAIN:
            return None
        return decoding.without_samples(Payload.of(frame), shape)

    def _check_belongs(self) -> None:
        """Check that the archive was not replaced, which frames before version 3 cannot show."""
        if not self.contents.checksums:
            self._check_unchanged(self.contents.size)

    def _check_unchanged(self, size: int) -> None:
        if self.file.read_at(size - len(self._end), len(self._end)) != self._end:
            raise DamagedArchiveError("it has changed since it was opened; open it again") from None

    @contextmanager
    def _unless_changed(self, size: int) -> Iterator[None]:
        """Report apparent damage as a changed file, if the archive was replaced meanwhile."""
        try:
            yield
        except DamagedArchiveError:
            self._check_unchanged(size)
            raise
