"""The files of an archive just as they were, for reading at any offset."""

from __future__ import annotations

import tempfile
from contextlib import ExitStack

from eegzip.errors import naming
from eegzip.formats.description import Layer
from eegzip.layout.blocks import BLOCK_BYTES
from eegzip.layout.model import Member, Tiling
from eegzip.reading.members import ArchiveFiles
from eegzip.storage.shared_file import SharedFile
from eegzip.threads.fork_lock import ForkSafeLock

# A tile that spans more of its array would have the same frames decoded again for its neighbours.
_LONGEST_REACH = 32 << 20


class Originals(Layer):
    """A file that cannot be written from its middle is restored to a temporary one when first read.

    Threads and forked processes may share it.
    """

    def __init__(self, files: ArchiveFiles) -> None:
        super().__init__(files.scattered())
        self._archived, self._lock = files, ForkSafeLock()
        pairs = list(zip(files.contents.layout.members, files.contents.digests, strict=True))
        self._sizes = {member.name: digest.size for member, digest in pairs}
        self._sequential = {member.name: member for member, _ in pairs if _is_sequential(member)}
        self._spools: dict[str, SharedFile] = {}
        self._stack = ExitStack()

    def size(self, name: str) -> int:
        return self._sizes[name]

    def read(self, name: str, offset: int, size: int) -> bytes:
        if name not in self._sequential:
            return self.below.read(name, offset, size)
        with self._lock:
            if name not in self._spools:
                self._spools[name] = self._spool(self._sequential[name])
        return self._spools[name].read_at(offset, size)

    def close(self) -> None:
        self._stack.close()

    def _spool(self, member: Member) -> SharedFile:
        from eegzip.pipeline.repack import rebuilder

        with naming(tempfile.gettempdir()), ExitStack() as stack:
            spool = stack.enter_context(tempfile.TemporaryFile())
            feed = rebuilder(member, spool.write)
            for offset in range(len(member.head), member.size or 0, BLOCK_BYTES):
                feed(self._archived.read(member.name, offset, BLOCK_BYTES))
            spool.flush()
            self._stack.push(stack.pop_all())
        return SharedFile(spool)


def _is_sequential(member: Member) -> bool:
    return bool(member.deflated) or any(_reach(t) > _LONGEST_REACH for t in member.tilings)


def _reach(tiling: Tiling) -> int:
    return tiling.bytes_of((max(tile.shape[0] for tile in tiling.tiles), *tiling.shape[1:]))
