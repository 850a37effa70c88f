"""The files behind an open recording: inside an archive, or plain ones on disk."""

from __future__ import annotations

import os
import tempfile
import threading
from contextlib import ExitStack, closing
from functools import cached_property, partial
from pathlib import Path
from typing import BinaryIO, cast

from eegzip import formats
from eegzip.archive import walk
from eegzip.archive.members import ArchiveFiles
from eegzip.archive.repack import Repacker, chunks
from eegzip.archive.sources import DiskFiles
from eegzip.container.index import Contents, read_contents
from eegzip.errors import SettingsError, naming
from eegzip.formats.description import Files, Timeline
from eegzip.layout.blocks import BLOCK_BYTES
from eegzip.reading.original import OriginalFile
from eegzip.reading.timing import Segment, find_segments

Source = str | os.PathLike[str] | BinaryIO

_LARGEST_CACHE = 1 << 30


class Stored:
    """`contents` is None for plain files. A file object that was passed in is never closed."""

    def __init__(self, source: Source, raw: str | None = None) -> None:
        path = Path(source) if isinstance(source, str | os.PathLike) else None
        self.name = str(path) if path else str(getattr(source, "name", "the archive"))
        self.contents: Contents | None = None
        self.files: Files
        self.between_samples: Files  # may show zeros in place of the samples
        with naming(self.name), ExitStack() as stack:
            if path and (raw or not walk.may_be_archive(path)):
                self.files = self.between_samples = stack.enter_context(closing(DiskFiles(path)))
                self.description = formats.describe(self.files, raw)
            else:
                self._open_archive(
                    stack.enter_context(path.open("rb")) if path else cast(BinaryIO, source)
                )
            self._stack = stack.pop_all()

    def _open_archive(self, file: BinaryIO) -> None:
        if not hasattr(file, "seek") or not getattr(file, "seekable", lambda: True)():
            raise SettingsError("reading needs a path or a seekable binary file")
        self.contents = read_contents(file)
        self.files = files = ArchiveFiles(file, self.contents)
        self.between_samples = files.without_samples()
        self.description = formats.describe_stored(files, self.contents.layout)
        # Where signals follow one another whole, a window needs a frame for each.
        regions = [region for member in self.contents.layout.members for region in member.regions]
        apart = sum(region.signals for region in regions if region.record_size > BLOCK_BYTES)
        files.cache_bytes = min(files.cache_bytes + 2 * apart * BLOCK_BYTES, _LARGEST_CACHE)

    @cached_property
    def timeline(self) -> Timeline:
        with naming(self.name):
            return self.description.read_timeline(self.between_samples)

    @cached_property
    def segments(self) -> list[Segment]:
        onsets = self.timeline.record_onsets if self.description.may_have_gaps else ()
        return find_segments(self.description, onsets)

    def original(self, name: str | None) -> OriginalFile:
        members = (self.contents or self.description).layout.members
        member = next((m for m in members if name in (None, m.name)), None)
        if member is None:
            listed = ", ".join(repr(member.name) for member in members)
            raise SettingsError(f"there is no file {name!r}; the files are {listed}")
        size = self.files.size(member.name) or 0
        if not (self.contents and member.deflated):
            return OriginalFile(partial(self.files.read, member.name), size)
        # A deflate stream cannot be written from its middle.
        spool = self._stack.enter_context(tempfile.TemporaryFile())  # noqa: SIM115
        lock = threading.Lock()
        repacker = Repacker(member.deflated, spool.write)
        for data in chunks(self.files, member.name, 0, size):
            repacker.feed(data)

        def read_at(offset: int, size: int) -> bytes:
            with lock:
                spool.seek(offset)
                return spool.read(size)

        return OriginalFile(read_at, spool.tell())

    def close(self) -> None:
        self._stack.close()
