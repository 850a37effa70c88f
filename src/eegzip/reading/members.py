"""The files inside a seekable archive, read at any offset by decoding only the frames touched."""

from __future__ import annotations

from bisect import bisect_right
from collections.abc import Iterator
from contextlib import contextmanager

from eegzip import rewriting
from eegzip.coding.wire import MAX_VARINT_BYTES
from eegzip.container.frames import Entry, Frame
from eegzip.container.index import Contents, read_frame, read_frame_start
from eegzip.errors import DamagedArchiveError
from eegzip.formats.heads import LayoutFiles
from eegzip.layout.blocks import block_shape
from eegzip.layout.files import Files
from eegzip.layout.model import BYTES
from eegzip.reading.frame_cache import FrameCache
from eegzip.storage.shared_file import SharedFile
from eegzip.threads.cores import usable_cores

# Enough for a window that straddles frames in each of a few files.
_CACHE_BYTES = 64 << 20

UNFINISHED = (
    "this live archive is not finished, so the recording may have gone on; "
    "`eegzip salvage` restores it"
)


def _start(entry: Entry) -> tuple[int, int]:
    return entry.member, entry.offset


class ArchiveFiles(LayoutFiles):
    """An archive's files as its frames have them: unpacked and gathered.

    Recently decoded frames are kept. Threads and forked processes may share it.
    """

    def __init__(self, file: SharedFile, contents: Contents) -> None:
        super().__init__(contents.layout)
        self._file = file
        self.cache = FrameCache(_CACHE_BYTES)
        self._plain_only = False
        self.contents = contents
        self._numbers = {m.name: number for number, m in enumerate(contents.layout.members)}
        pairs = zip(contents.layout.members, contents.digests, strict=True)
        self._sizes = {member.name: digest.size + member.growth for member, digest in pairs}

    def without_samples(self) -> ArchiveFiles:
        """The same files, quick to read, where samples may show as zeros."""
        view = ArchiveFiles(self._file, self.contents)
        view._plain_only, view.cache.room = True, 0
        return view

    def scattered(self) -> Files:
        """With each tile back in its place. Only deflated parts then differ from the originals."""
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
            for index, block in zip(touched, self.blocks(touched), strict=True):
                start = self.contents.entries[index].offset
                parts.append(block[max(offset - start, 0) : end - start])
        return b"".join(parts)

    def frames_over(self, name: str, offset: int, size: int) -> range:
        """Their places among the entries. The bytes must lie after the head."""
        first, last = (
            bisect_right(self.contents.entries, (self._numbers[name], byte), key=_start) - 1
            for byte in (offset, offset + size - 1)
        )
        return range(first, last + 1)

    def read_frame(self, index: int) -> Frame:
        view = self._file.view(self.contents.size)
        return read_frame(view, self.contents.layout, self.contents.entries[index])

    @contextmanager
    def naming_frame(self, index: int) -> Iterator[None]:
        try:
            yield
        except DamagedArchiveError as error:
            from eegzip.pipeline.decoder import frame_error

            entry = self.contents.entries[index]
            raise frame_error(self.contents.layout, index + 1, *_start(entry), str(error)) from None

    def blocks(self, indices: range) -> list[memoryview]:
        found = {index: self.cache.get(index) for index in indices}
        if missing := [index for index, block in found.items() if block is None]:
            # Imported here so that describing an archive from its header starts without NumPy.
            from eegzip.threads.pool import ordered_map

            blocks = ordered_map(self.decode, missing, min(len(missing), usable_cores()))
            for index, block in zip(missing, blocks, strict=True):
                found[index] = block
                self.cache.put(index, block, len(block))
        return list(found.values())

    def decode(self, index: int) -> memoryview:
        from eegzip.methods.trace import Trace
        from eegzip.pipeline.decoder import decode_frame

        with self.naming_frame(index):
            quick = self._without_samples(index) if self._plain_only else None
            return quick or decode_frame(self.read_frame(index), self.contents.layout, Trace())

    def _without_samples(self, index: int) -> memoryview | None:
        """None for a frame that was packed whole."""
        from eegzip.methods.table import PLAIN
        from eegzip.payload import pieces

        layout, entry = self.contents.layout, self.contents.entries[index]
        shape, view = block_shape(layout, *entry.place), self._file.view(self.contents.size)
        if not any(field.type == BYTES for field in shape.fields):
            return memoryview(bytes(shape.size))
        frame = read_frame_start(view, layout, entry, MAX_VARINT_BYTES)
        size = pieces.plain_size(frame.method, frame.payload)
        frame = read_frame_start(view, layout, entry, size) if size else self.read_frame(index)
        if frame.method == PLAIN:
            return None
        return pieces.without_samples(frame.method, frame.payload, shape).data
