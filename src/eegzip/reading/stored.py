"""The files behind an open recording: inside an archive, or plain ones on disk."""

from __future__ import annotations

import hashlib
import os
import weakref
from collections.abc import Callable, Sequence
from contextlib import ExitStack, closing
from functools import partial
from itertools import groupby
from pathlib import Path
from typing import Any, BinaryIO, cast

import numpy as np
from numpy.typing import NDArray

from eegzip import formats, rewriting
from eegzip.container import loss_words
from eegzip.container.index import Contents
from eegzip.errors import EegzipError, SettingsError, naming
from eegzip.file_view import FileView
from eegzip.formats.description import Part, Segment, Signal, Timeline, as_archived
from eegzip.layout.files import Files
from eegzip.layout.model import Layout, Tiling
from eegzip.layout.places import Place, find_places, read_window
from eegzip.reading import timing
from eegzip.reading.frame_windows import FrameWindows
from eegzip.reading.members import UNFINISHED, ArchiveFiles
from eegzip.reading.originals import Originals
from eegzip.reading.timing import Piece, find_segments
from eegzip.storage import kinds
from eegzip.storage.pooled_file import PooledFile
from eegzip.storage.remote_file import RemoteFile, is_url
from eegzip.storage.shared_file import RandomAccess, SharedFile, is_plain
from eegzip.storage.sources import PooledDiskFiles
from eegzip.threads.fork_lock import ForkSafeLock

Source = str | os.PathLike[str] | BinaryIO

Windows = Callable[[int, int], "Sequence[NDArray[Any]] | NDArray[Any]"]  # start, stop

_REMEMBERED_CHOICES = 32


class Stored:
    """The files behind a `Recording`. `contents` is None if they are not in an archive.

    Threads and forked processes may share it, and it pickles as its path or URL. A file object
    that was passed in is never closed.
    """

    def __init__(self, source: Source, raw: str | None = None) -> None:
        is_path = isinstance(source, str | os.PathLike) and not is_url(source)
        path = Path(cast(str, source)) if is_path else None
        self.name = str(path or source) if path or is_url(source) else _name_of(source)
        self._source = path.absolute() if path else source
        self._raw, self._lock = raw, ForkSafeLock()
        self._timeline: Timeline | None = None
        self._segments: list[Segment] | None = None
        self._archive: ArchiveFiles | None = None
        self._spans: dict[tuple[float, int], timing.Spans] = {}
        self._windows: dict[tuple[int, ...], Windows] = {}
        self.contents: Contents | None = None
        self.files: Files  # without any gzip wrapper; an archive's deflated parts show unpacked
        self._originals: Files
        self.between_samples: Files  # may show zeros in place of the samples
        with naming(self.name), ExitStack() as stack:
            if path and (raw or not kinds.may_be_archive(path)):
                self._originals = stack.enter_context(closing(PooledDiskFiles(path.absolute())))
                self.description = formats.describe(self._originals, raw)
                self.files = rewriting.unwrapped(self._originals, self.description.layout)
                self.between_samples = self.files
            else:
                self._open_archive(_random_access(path or source, stack), stack)
            self._stack = stack.pop_all()
        self._view = as_archived(self.description, self.files)
        self.places = find_places(self.description.layout)
        self._numbers = [number or 0 for number in self.description.layout_numbers]
        # Nobody closes the copy that a worker process has unpickled.
        weakref.finalize(self, self._stack.close)

    def _open_archive(self, file: RandomAccess, stack: ExitStack) -> None:
        self._archive = files = ArchiveFiles(file)
        self.contents = files.contents
        self.files, self.between_samples = files.scattered(), files.without_samples().scattered()
        self._originals = stack.enter_context(closing(Originals(files)))
        self.description = formats.describe_stored(self.files, self.contents.layout)

    @property
    def loss(self) -> str:
        return loss_words.summary(self.contents.loss if self.contents else None)

    @property
    def end_warnings(self) -> list[str]:
        """The warnings that the recording is unfinished or truncated."""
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
        """Return the stored values `start:stop` of those signals, which must have samples."""
        compute, own_numbers = self.description.compute, self.description.numbers
        if compute and own_numbers and any(own_numbers[signal] is None for signal in signals):
            with naming(self.name):
                return compute(signals, start, stop)
        if self.description.weaves:
            return [self._read_woven(signal, start, stop) for signal in signals]
        numbers, windows = [self._numbers[signal] for signal in signals], []
        for shift, samples in self.description.parts or [Part(0, stop)]:
            low, high = max(start, 0), min(stop, samples)
            if low < high or start == stop:
                shifted = tuple(number + shift for number in numbers) if shift else tuple(numbers)
                windows.append(self._read_places(shifted, *((low, high) if low < high else (0, 0))))
            start, stop = start - samples, stop - samples
        return windows[0] if len(windows) == 1 else np.hstack([*map(np.asarray, windows)])

    def _read_woven(self, signal: int, start: int, stop: int) -> NDArray[Any]:
        columns, skipped, held = self.description.weaves[signal]
        number = self._numbers[signal]
        low, high = min(start + skipped, held), min(stop + skipped, held)
        places = tuple(range(number, number + columns))
        woven = np.array(self._read_places(places, low // columns, -(-high // columns))).T.ravel()
        # An unsigned sample stands for itself less half its range.
        missing = 0 if woven.dtype.kind == "u" else self.description.missing[signal]
        row = np.full(stop - start, missing, woven.dtype)
        row[: high - low] = woven[low % columns :][: high - low]
        return row

    def _read_places(
        self, numbers: tuple[int, ...], start: int, stop: int
    ) -> Sequence[NDArray[Any]] | NDArray[Any]:
        """Read the signals that have these `numbers` in the layout."""
        if not (read := self._windows.get(numbers)):
            if len(self._windows) >= _REMEMBERED_CHOICES:
                self._windows = {}
            read = self._windows[numbers] = self._find_windows([self.places[n] for n in numbers])
        with naming(self.name):
            return read(start, stop)

    def _find_windows(self, places: Sequence[Place]) -> Windows:
        files = [list(alike) for _, alike in groupby(places, lambda place: place.file)]
        if len(files) > 1:
            parts = [self._find_windows(alike) for alike in files]
            return lambda start, stop: [row for read in parts for row in read(start, stop)]
        from_bytes, archive = partial(read_window, self._view.read, places), self._archive
        lies_alike = archive and _tilings(archive.contents.layout) == _tilings(
            self.description.layout
        )
        if not (frames := FrameWindows.of(archive, places) if archive and lies_alike else None):
            return from_bytes

        def read(start: int, stop: int) -> Sequence[NDArray[Any]] | NDArray[Any]:
            window = frames.read(start, stop)
            return from_bytes(start, stop) if window is None else window

        return read

    def place_of(self, signal: int) -> Place:
        return self.places[self._numbers[signal]]

    def find_pieces(
        self, signal: Signal, start: float, stop: float | None
    ) -> tuple[list[Piece], int]:
        """Return the stored pieces of a time window, and its length in samples."""
        first = timing.sample_at(start, signal.rate)
        end = None if stop is None else timing.sample_at(stop, signal.rate)
        return self.pieces_of_samples(signal, first, end)

    def pieces_of_samples(
        self, signal: Signal, start: int, stop: int | None
    ) -> tuple[list[Piece], int]:
        """Like `find_pieces`, but for sample indices, which keep counting through gaps."""
        return self._spans_of(signal).find_pieces(start, stop)

    def length_of(self, signal: Signal) -> int:
        """Return the signal's length in samples, including gaps."""
        return self._spans_of(signal).end

    def _spans_of(self, signal: Signal) -> timing.Spans:
        if (key := (signal.rate, signal.samples)) not in self._spans:
            self._spans[key] = timing.Spans(self.segments, *key)
        return self._spans[key]

    def read_original(self, name: str, offset: int, size: int) -> bytes:
        """Read an original file's bytes. Unlike a method of `Files`, this can be pickled."""
        with naming(self.name):
            return self._originals.read(name, offset, size)

    def read_unwrapped(self, name: str, offset: int, size: int) -> bytes:
        """Call `files.read`. Unlike that method, this can be pickled."""
        with naming(self.name):
            return self.files.read(name, offset, size)

    def original(self, name: str | None) -> FileView:
        members = (self.contents or self.description).layout.members
        names = [member.name for member in members if not member.is_folder]
        if name is not None and name not in names:
            listed = ", ".join(map(repr, names))
            raise SettingsError(f"there is no file {name!r}; the files are {listed}")
        name = name or next(iter(names), members[0].name)
        return FileView(partial(self.read_original, name), self._originals.size(name) or 0)

    def close(self) -> None:
        self._stack.close()
        if self._archive:
            self._archive.close()

    def __deepcopy__(self, memo: Any) -> Stored:
        return self

    def __reduce__(self) -> tuple[Any, ...]:
        return _open_again, (_picklable(self._source), self._raw, self._fingerprint)

    @property
    def _fingerprint(self) -> object:
        """A value that identifies the recording, even if it is copied or still growing."""
        layout = (self.contents or self.description).layout
        heads = hashlib.sha256(b"".join(member.head for member in layout.members)).digest()
        is_sealed = self.contents and self.contents.parameters.get("method") != "live"
        return heads, self.contents.digests[-1].sha256 if self.contents and is_sealed else None


def _name_of(file: object) -> str:
    return str(getattr(file, "name", "the archive"))


def _random_access(source: Source, stack: ExitStack) -> RandomAccess:
    if isinstance(source, str):
        return RemoteFile(source)
    if isinstance(source, os.PathLike):
        return stack.enter_context(closing(PooledFile(Path(source), checks_content=True)))
    if not hasattr(source, "seek") or not getattr(source, "seekable", lambda: True)():
        raise SettingsError("reading needs a path, a URL or a seekable binary file")
    return SharedFile(source)


def _tilings(layout: Layout) -> dict[str, tuple[Tiling, ...]]:
    return {member.name: member.tilings for member in layout.members if member.tilings}


def _picklable(source: Source) -> Source:
    name = getattr(source, "name", None)
    return Path(name).absolute() if is_plain(source) and isinstance(name, str) else source


def _open_again(source: Source, raw: str | None, fingerprint: object) -> Stored:
    stored = Stored(source, raw)
    if stored._fingerprint != fingerprint:
        raise EegzipError(f"{stored.name}: it was replaced by another recording; open it again")
    return stored
