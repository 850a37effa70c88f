"""The files behind an open recording: inside an archive, or plain ones on disk."""

from __future__ import annotations

import hashlib
import os
import tempfile
import weakref
from collections.abc import Sequence
from contextlib import ExitStack, closing
from functools import partial
from pathlib import Path
from typing import Any, BinaryIO, cast

import numpy as np
from numpy.typing import NDArray

from eegzip import formats
from eegzip.container import loss_words
from eegzip.container.index import Contents, read_contents
from eegzip.errors import EegzipError, SettingsError, naming
from eegzip.formats.description import Files, Signal, Timeline, chunks
from eegzip.layout.blocks import BLOCK_BYTES
from eegzip.layout.places import Place, find_places, read_window
from eegzip.pipeline.repack import Repacker
from eegzip.reading import timing
from eegzip.reading.frame_windows import read_from_frames
from eegzip.reading.members import UNFINISHED, ArchiveFiles
from eegzip.reading.timing import Piece, Segment, find_segments
from eegzip.storage import kinds
from eegzip.storage.file_view import FileView
from eegzip.storage.shared_file import SharedFile, is_plain
from eegzip.storage.sources import DiskFiles
from eegzip.threads.fork_lock import ForkSafeLock

Source = str | os.PathLike[str] | BinaryIO

_LARGEST_CACHE = 1 << 30


class Stored:
    """`contents` is None for plain files. A file object that was passed in is never closed.

    Threads and forked processes may share it. It pickles as its path.
    """

    def __init__(self, source: Source, raw: str | None = None) -> None:
        path = Path(source) if isinstance(source, str | os.PathLike) else None
        self.name = str(path) if path else str(getattr(source, "name", "the archive"))
        self._source = path.absolute() if path else source
        self._raw, self._lock = raw, ForkSafeLock()
        self._timeline: Timeline | None = None
        self._segments: list[Segment] | None = None
        self._repacked: tuple[SharedFile, int] | None = None
        self.contents: Contents | None = None
        self.files: Files
        self.between_samples: Files  # may show zeros in place of the samples
        with naming(self.name), ExitStack() as stack:
            if path and (raw or not kinds.may_be_archive(path)):
                self.files = self.between_samples = stack.enter_context(
                    closing(DiskFiles(path.absolute()))
                )
                self.description = formats.describe(self.files, raw)
            else:
                self._open_archive(
                    stack.enter_context(path.open("rb")) if path else cast(BinaryIO, source)
                )
            self._stack = stack.pop_all()
        self.places = find_places(self.description.layout)
        # Nobody closes the copy that a worker process has unpickled.
        weakref.finalize(self, self._stack.close)

    def _open_archive(self, file: BinaryIO) -> None:
        if not hasattr(file, "seek") or not getattr(file, "seekable", lambda: True)():
            raise SettingsError("reading needs a path or a seekable binary file")
        shared = SharedFile(file)
        self.contents = read_contents(shared.view(shared.size()))
        self.files = files = ArchiveFiles(shared, self.contents)
        self.between_samples = files.without_samples()
        self.description = formats.describe_stored(files, self.contents.layout)
        # Where signals follow one another whole, a window needs a frame for each.
        regions = [region for member in self.contents.layout.members for region in member.regions]
        apart = sum(region.signals for region in regions if region.record_size > BLOCK_BYTES)
        files.cache.room = min(files.cache.room + 2 * apart * BLOCK_BYTES, _LARGEST_CACHE)

    @property
    def loss(self) -> str:
        return loss_words.summary(self.contents.loss if self.contents else None)

    @property
    def end_warnings(self) -> list[str]:
        """What a reader must know so as not to take a part for the whole."""
        return [UNFINISHED] if self.contents and not self.contents.is_finished else []

    @property
    def timeline(self) -> Timeline:
        with self._lock, naming(self.name):
            self._timeline = self._timeline or self.description.read_timeline(self.between_samples)
            return self._timeline

    @property
    def segments(self) -> list[Segment]:
        if self._segments is None:
            onsets = self.timeline.record_onsets if self.description.may_have_gaps else ()
            self._segments = find_segments(self.description, onsets)
        return self._segments

    def read_rows(
        self, signals: Sequence[int], start: int, stop: int
    ) -> Sequence[NDArray[Any]] | NDArray[Any]:
        """The stored values `start:stop` of those signals, which must have samples."""
        if self.description.weaves:
            return [self._read_woven(signal, start, stop) for signal in signals]
        return self._read_places([self.place_of(signal) for signal in signals], start, stop)

    def _read_woven(self, signal: int, start: int, stop: int) -> NDArray[Any]:
        columns, skipped, held = self.description.weaves[signal]
        number = self.description.layout_numbers[signal] or 0
        low, high = min(start + skipped, held), min(stop + skipped, held)
        places = self.places[number : number + columns]
        woven = np.array(self._read_places(places, low // columns, -(-high // columns))).T.ravel()
        # An unsigned sample stands for itself less half its range.
        missing = 0 if woven.dtype.kind == "u" else self.description.missing[signal]
        row = np.full(stop - start, missing, woven.dtype)
        row[: high - low] = woven[low % columns :][: high - low]
        return row

    def _read_places(
        self, places: Sequence[Place], start: int, stop: int
    ) -> Sequence[NDArray[Any]] | NDArray[Any]:
        with naming(self.name):
            if isinstance(self.files, ArchiveFiles):
                rows = read_from_frames(self.files, places, start, stop)
                if rows is not None:
                    return rows
            return read_window((self.description.view or self.files).read, places, start, stop)

    def place_of(self, signal: int) -> Place:
        return self.places[self.description.layout_numbers[signal] or 0]

    def find_pieces(
        self, signal: Signal, start: float, stop: float | None
    ) -> tuple[list[Piece], int]:
        """What is stored of those seconds, and how many samples they span up to the end."""
        first = timing.sample_at(start, signal.rate)
        end = None if stop is None else timing.sample_at(stop, signal.rate)
        return timing.find_pieces(self.segments, signal.rate, signal.samples, first, end)

    def read_unpacked(self, name: str, offset: int, size: int) -> bytes:
        """As `files.read`, but it pickles."""
        return self.files.read(name, offset, size)

    def original(self, name: str | None) -> FileView:
        members = (self.contents or self.description).layout.members
        member = next((m for m in members if name in (None, m.name)), None)
        if member is None:
            listed = ", ".join(repr(member.name) for member in members)
            raise SettingsError(f"there is no file {name!r}; the files are {listed}")
        if self.contents and member.deflated:
            return FileView(self.read_repacked, self._repack()[1])
        return FileView(partial(self.read_unpacked, member.name), self.files.size(member.name) or 0)

    def read_repacked(self, offset: int, size: int) -> bytes:
        return self._repack()[0].read_at(offset, size)

    def _repack(self) -> tuple[SharedFile, int]:
        """The main file and its size. A deflate stream cannot be written from its middle."""
        with self._lock:
            if self._repacked is None:
                main = (self.contents or self.description).layout.members[0]
                spool = self._stack.enter_context(tempfile.TemporaryFile())  # noqa: SIM115
                repacker = Repacker(main.deflated, spool.write)
                for data in chunks(self.files, main.name, 0, main.size or 0):
                    repacker.feed(data)
                spool.flush()
                self._repacked = SharedFile(spool), spool.tell()
            return self._repacked

    def close(self) -> None:
        self._stack.close()

    def __deepcopy__(self, memo: Any) -> Stored:
        return self

    def __reduce__(self) -> tuple[Any, ...]:
        return _open_again, (_picklable(self._source), self._raw, self._fingerprint)

    @property
    def _fingerprint(self) -> object:
        """What stays the same while a live archive grows or a file is copied."""
        layout = (self.contents or self.description).layout
        heads = hashlib.sha256(b"".join(member.head for member in layout.members)).digest()
        is_sealed = self.contents and self.contents.parameters.get("method") != "live"
        return heads, self.contents.digests[-1].sha256 if self.contents and is_sealed else None


def _picklable(source: Source) -> Source:
    name = getattr(source, "name", None)
    return Path(name).absolute() if is_plain(source) and isinstance(name, str) else source


def _open_again(source: Source, raw: str | None, fingerprint: object) -> Stored:
    stored = Stored(source, raw)
    if stored._fingerprint != fingerprint:
        raise EegzipError(f"{stored.name}: it holds another recording than when it was opened")
    return stored
