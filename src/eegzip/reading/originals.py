"""The files of an archive just as they were, for reading at any offset."""

from __future__ import annotations

import tempfile
from contextlib import ExitStack
from typing import NamedTuple

from eegzip import rewriting
from eegzip.errors import DamagedArchiveError, naming
from eegzip.layout.files import Layer
from eegzip.layout.model import Member
from eegzip.reading.members import ArchiveFiles
from eegzip.storage.shared_file import SharedFile
from eegzip.threads.fork_lock import ForkSafeLock


class _Spool(NamedTuple):
    file: SharedFile
    length: int
    damage: str | None  # which ended it early


class Originals(Layer):
    """The original bytes of an archive's files, which threads and forked processes may share.

    A file that cannot be rebuilt from the middle is restored to a temporary file when it is first
    read.
    """

    def __init__(self, files: ArchiveFiles) -> None:
        super().__init__(files.scattered())
        self._archived, self._lock = files, ForkSafeLock()
        pairs = list(zip(files.contents.layout.members, files.contents.digests, strict=True))
        self._sizes = {member.name: digest.size for member, digest in pairs}
        self._sequential = {m.name: m for m, _ in pairs if rewriting.is_sequential(m)}
        self._spools: dict[str, _Spool] = {}
        self._stack = ExitStack()

    def size(self, name: str) -> int:
        return self._sizes[name]

    def read(self, name: str, offset: int, size: int) -> bytes:
        if name not in self._sequential:
            return self.below.read(name, offset, size)
        with self._lock:
            if name not in self._spools:
                self._spools[name] = self._spool(self._sequential[name])
        file, length, damage = self._spools[name]
        if damage is None or offset + size <= length:
            return file.read_at(offset, size)
        if rewriting.is_packed(self._sequential[name]):
            raise DamagedArchiveError(damage)
        return self.below.read(name, offset, size)

    def close(self) -> None:
        self._stack.close()

    def _spool(self, member: Member) -> _Spool:
        with naming(tempfile.gettempdir()), ExitStack() as stack:
            spool = stack.enter_context(tempfile.TemporaryFile())
            feed, damage = rewriting.rebuilder(member, spool.write), None
            frames = self._archived.frames_over(member.name, len(member.head), member.size or 0)
            try:
                for _, offset, size, _ in self._archived.contents.entries[
                    frames.start : frames.stop
                ]:
                    feed(self._archived.read(member.name, offset, size))
            except DamagedArchiveError as error:
                damage = error.args[0]
            spool.flush()
            self._stack.push(stack.pop_all())
        return _Spool(SharedFile(spool), spool.tell(), damage)
