"""The files inside a seekable archive, read at any offset by decoding only the frames touched."""

from __future__ import annotations

from bisect import bisect_right
from collections import OrderedDict
from collections.abc import Iterator

from eegzip.container.frames import Entry
from eegzip.container.index import Contents, read_frame
from eegzip.errors import DamagedArchiveError
from eegzip.formats.description import match_name
from eegzip.storage.shared_file import SharedFile
from eegzip.threads.cores import usable_cores
from eegzip.threads.fork_lock import ForkSafeLock

# Enough for a window that straddles frames in each of a few files.
_CACHE_BYTES = 64 << 20

UNFINISHED = (
    "this live archive is not finished, so the recording may have gone on; "
    "`eegzip salvage` restores it"
)


def _start(entry: Entry) -> tuple[int, int]:
    return entry.member, entry.offset


class ArchiveFiles:
    """The `Files` of an archive. Recently decoded frames are kept.

    Threads and forked processes may share it.
    """

    def __init__(self, file: SharedFile, contents: Contents) -> None:
        self._file = file
        self.cache_bytes = _CACHE_BYTES
        self._plain_only = False
        self.contents = contents
        self.main = contents.layout.members[0].name
        self._numbers = {m.name: number for number, m in enumerate(contents.layout.members)}
        pairs = zip(contents.layout.members, contents.digests, strict=True)
        self._sizes = {member.name: digest.size + member.growth for member, digest in pairs}
        self._cache: OrderedDict[int, memoryview] = OrderedDict()
        self._lock = ForkSafeLock()

    def without_samples(self) -> ArchiveFiles:
        """The same files, quick to read, where samples may show as zeros."""
        view = ArchiveFiles(self._file, self.contents)
        view._plain_only, view.cache_bytes = True, 0
        return view

    def find(self, name: str) -> str | None:
        return match_name(name, list(self._numbers))

    def size(self, name: str) -> int:
        return self._sizes[name]

    def read(self, name: str, offset: int, size: int) -> bytes:
        member = self._numbers[name]
        end = min(offset + size, self.size(name))
        parts: list[bytes | memoryview] = [self.contents.layout.members[member].head[offset:end]]
        offset += len(parts[0])
        if offset < end:
            touched = range(self._index(member, offset), self._index(member, end - 1) + 1)
            for index, block in self._blocks(touched):
                start = self.contents.entries[index].offset
                parts.append(block[max(offset - start, 0) : end - start])
        return b"".join(parts)

    def _index(self, member: int, offset: int) -> int:
        return bisect_right(self.contents.entries, (member, offset), key=_start) - 1

    def _blocks(self, indices: range) -> list[tuple[int, memoryview]]:
        with self._lock:
            found = {index: self._cache[index] for index in indices if index in self._cache}
        # Outside the lock, so that threads decode side by side.
        if missing := [index for index in indices if index not in found]:
            found.update(zip(missing, self._decode(missing), strict=True))
        with self._lock:
            for index in indices:
                self._cache[index] = found[index]
                self._cache.move_to_end(index)
            held = sum(map(len, self._cache.values())) if missing else 0
            while held > self.cache_bytes and len(self._cache) > 1:
                held -= len(self._cache.popitem(last=False)[1])
        return [(index, found[index]) for index in indices]

    def _decode(self, indices: list[int]) -> Iterator[memoryview]:
        # Imported here so that describing an archive from its header starts without NumPy.
        from eegzip.methods.trace import Trace
        from eegzip.pipeline.decoder import decode_frame, frame_error
        from eegzip.threads.pool import ordered_map

        layout = self.contents.layout

        def decode(index: int) -> memoryview:
            entry = self.contents.entries[index]
            try:
                frame = read_frame(self._file.view(self.contents.size), layout, entry)
                return decode_frame(frame, layout, Trace(), self._plain_only)
            except DamagedArchiveError as error:
                raise frame_error(layout, index + 1, *_start(entry), str(error)) from None

        return ordered_map(decode, indices, min(len(indices), usable_cores()))
