"""`eegzip.open`, and the `Recording` that it returns."""

from __future__ import annotations

import copy
import operator
import warnings
from collections.abc import Iterable, Sequence
from datetime import datetime, timedelta
from typing import Any, BinaryIO, cast

import numpy as np
from numpy.typing import DTypeLike, NDArray

from eegzip.errors import GapWarning, SettingsError, naming
from eegzip.formats.description import Annotation, Signal
from eegzip.reading.choice import Channels, Choice
from eegzip.reading.span import check_samples, check_span
from eegzip.reading.stored import Source, Stored
from eegzip.reading.timing import Piece
from eegzip.threads.cores import usable_cores
from eegzip.threads.pool import ordered_map

_ABSURD_SECONDS = 1e9
_REMEMBERED_CHOICES = 32


def open(source: Source) -> Recording:
    """Open an archive to read its channels and annotations, without restoring it.

    Args:
        source: The path or the URL of an archive, a seekable binary file that holds one, or the
            path of an uncompressed recording.

    Example:
        >>> with eegzip.open("rec.EEGzip") as rec:
        ...     window = rec.read(["C3", "C4"], start=10, stop=12)
        >>> window.shape  # two channels, and two seconds at 256 Hz
        (2, 512)
    """
    stored = Stored(source)
    for warning in stored.end_warnings:
        warnings.warn(f"{stored.name}: {warning}", stacklevel=2)
    return Recording(stored)


class Recording:
    """A recording that `eegzip.open` has opened. Times are seconds after its first sample.

    Threads and forked processes may share it. Pickling it stores only its path or URL.
    """

    def __init__(self, stored: Stored) -> None:
        self._stored, self._found = stored, stored.description
        self._is_closed = False
        self._duration: float | None = None
        self._choices: dict[tuple[str | int, ...] | None, Choice] = {}

    @property
    def format(self) -> str:
        """The original file's format, such as `EDF+C` or `WFDB`."""
        return self._found.layout.format

    @property
    def loss(self) -> str:
        """A description of a lossy archive's error bound and measured error.

        It is empty for a lossless archive.
        """
        return self._stored.loss

    @property
    def signals(self) -> list[Signal]:
        """Each channel's label, rate, unit and calibration.

        EDF annotation channels are left out.
        """
        return list(self._found.signals)

    @property
    def annotations(self) -> list[Annotation]:
        """The events and notes in the recording, sorted by onset.

        EDF+ stores them inside its data records, so the first access scans the archive. No samples
        are decoded.
        """
        return sorted(self._stored.timeline.annotations, key=lambda annotation: annotation.onset)

    @property
    def start(self) -> datetime | None:
        """The date and time of the first sample, or None if the file does not give them."""
        delay = self._stored.timeline.delay if self._found.may_have_delay else 0
        if self._found.start is None or abs(delay) >= _ABSURD_SECONDS:
            return self._found.start
        return self._found.start + timedelta(seconds=delay)

    @property
    def segments(self) -> list[tuple[float, float]]:
        """The start and end, in seconds, of each continuous part of the recording."""
        seconds = self._found.record_seconds
        return [(s.onset, s.onset + s.records * seconds) for s in self._stored.segments]

    @property
    def duration(self) -> float:
        """The length of the recording in seconds, including any gaps."""
        if self._duration is None:
            self._duration = max(end for _, end in self.segments)
        return self._duration

    def read(
        self,
        channels: Channels = None,
        start: float | None = None,
        stop: float | None = None,
        *,
        physical: bool = True,
    ) -> NDArray[Any]:
        """Read a time window as an array of channels x samples, decoding only that part.

        Args:
            channels: Labels, or numbers from 0. They must share one rate. The default is all.
            start: The start of the window, in seconds. The default is the first sample.
            stop: The end of the window, which is not included. The default is the end.
            physical: If true, values are float64 in each channel's unit, with NaN in gaps. If
                false, they are the stored values. A window must then not overlap a gap, and
                reading without a window joins the segments, with a `GapWarning`.

        Example:
            >>> with eegzip.open("rec.EEGzip") as rec:
            ...     rec.read("C3", start=0, stop=4).shape
            (1, 1024)
        """
        with naming(self._stored.name):
            choice = self._choose(channels)
            pieces, length = self._locate(choice.signal, start, stop, physical)
            if not physical:
                return self._stored_values(choice, pieces, length)
            return self._physical_values(choice, pieces, np.empty((len(choice.numbers), length)))

    def read_samples(
        self,
        channels: Channels = None,
        start: int = 0,
        stop: int | None = None,
        *,
        physical: bool = True,
        dtype: DTypeLike | None = None,
    ) -> NDArray[Any]:
        """Read a window by sample index, as an array of channels x (`stop - start`) samples.

        Sample `i` lies at `i / rate` seconds, so indices keep counting through gaps, where the
        values are NaN. A window that reaches past the end raises `SettingsError`.

        Args:
            channels, physical: These are as for `read`.
            start: The index of the first sample, counted from 0.
            stop: The index after the last sample. The default is the end.
            dtype: The type of the result, such as "float32". Physical values default to float64.

        Example:
            >>> with eegzip.open("rec.EEGzip") as rec:
            ...     rec.read_samples(["C3", "C4"], 1000, 1500, dtype="float32").shape
            (2, 500)
        """
        with naming(self._stored.name):
            choice = self._choose(channels)
            stop = self._stored.length_of(choice.signal) if stop is None else stop
            return self._windows(choice, [start], stop - start, physical, dtype, 1)[0]

    def read_windows(
        self,
        starts: Iterable[int],
        length: int,
        channels: Channels = None,
        *,
        physical: bool = True,
        dtype: DTypeLike | None = None,
        threads: int = 0,
    ) -> NDArray[Any]:
        """Read many windows of equal length, as an array of windows x channels x samples.

        Args:
            starts: The index of each window's first sample.
            length: The number of samples in each window.
            channels, physical, dtype: These are as for `read_samples`.
            threads: The number of threads to decode with. The default, 0, uses every core.

        Example:
            >>> with eegzip.open("rec.EEGzip") as rec:
            ...     rec.read_windows([0, 700, 2560], 512, ["C3", "C4"]).shape
            (3, 2, 512)
        """
        with naming(self._stored.name):
            if operator.index(threads) < 0:
                raise SettingsError(f"threads = {threads}: it must be 0, for all cores, or more")
            choice, threads = self._choose(channels), threads or usable_cores()
            return self._windows(choice, [*starts], length, physical, dtype, threads)

    def read_time_stamps(self) -> dict[str, NDArray[np.float64]]:
        """Return the time stamps of an XDF file's samples, in seconds, by stream name.

        They are as recorded, without clock correction or dejittering. For other formats, the
        dictionary is empty.
        """
        with naming(self._stored.name):
            read = self._found.read_time_stamps
            return read(self._stored.files) if read else {}

    def original(self, name: str | None = None) -> BinaryIO:
        """Open the original file as a seekable, read-only binary file, without restoring it.

        Args:
            name: The file to open, if the recording has several. The default is the main one.
        """
        with naming(self._stored.name):
            return cast(BinaryIO, self._stored.original(name))

    def close(self) -> None:
        """Close the recording. Leaving a `with` block also does this."""
        self._is_closed = True
        self._stored.close()

    def __enter__(self) -> Recording:
        return self

    def __exit__(self, *details: object) -> None:
        self.close()

    def __reduce__(self) -> tuple[Any, ...]:
        return Recording, (self._stored,)

    def __deepcopy__(self, memo: Any) -> Recording:
        """Return a copy that stays open when this recording is closed."""
        return Recording(copy.copy(self._stored))

    def __repr__(self) -> str:
        return (
            f"<eegzip.Recording {self._stored.name!r}: {self.format}, {len(self.signals)} signals>"
        )

    def _choose(self, channels: Channels) -> Choice:
        if self._is_closed:
            raise SettingsError("it is closed; open it again")
        if channels is None:
            key = None
        elif isinstance(channels, str) or not isinstance(channels, Iterable):
            key = cast("tuple[str | int, ...]", (channels,))
        else:
            key = tuple(channels)
        if not (choice := self._choices.get(key)):
            if len(self._choices) >= _REMEMBERED_CHOICES:
                self._choices = {}
            choice = self._choices[key] = Choice(self._found, key)
        return choice

    def _locate(
        self, signal: Signal, start: float | None, stop: float | None, physical: bool
    ) -> tuple[list[Piece], int]:
        if not signal.rate and signal.samples and (start or stop is not None):
            raise SettingsError("the file gives no rate; use `read_samples`, or read it whole")
        if not signal.rate or (start is None and stop is None and not physical):
            if len(self._stored.segments) > 1:
                advice = "the recording has gaps, and these samples run across them; see `segments`"
                warnings.warn(advice, GapWarning, stacklevel=3)
            return [Piece(0, signal.samples, 0)], signal.samples
        start = start or 0
        check_span(start, stop, self.duration)
        return self._stored.find_pieces(signal, start, stop)

    def _windows(
        self,
        choice: Choice,
        starts: Sequence[int],
        length: int,
        physical: bool,
        dtype: DTypeLike | None,
        threads: int,
    ) -> NDArray[Any]:
        check_samples(starts, length, self._stored.length_of(choice.signal))
        own = np.dtype(float) if physical else self._stored_values(choice, [], 0).dtype
        kind = own if dtype is None else np.dtype(dtype)
        if kind not in (np.float32, np.float64) and (physical or not np.can_cast(own, kind)):
            raise SettingsError(f"{kind} cannot hold these values; choose float32 or float64")
        windows = np.empty((len(starts), len(choice.numbers), length), kind)

        def fill(places: range) -> None:
            for place in places:
                start = int(starts[place])
                pieces, _ = self._stored.pieces_of_samples(choice.signal, start, start + length)
                if physical:
                    self._physical_values(choice, pieces, windows[place])
                else:
                    windows[place] = self._stored_values(choice, pieces, length)

        threads = max(min(threads, len(starts)), 1)
        edges = [len(starts) * share // threads for share in range(threads + 1)]
        for _ in ordered_map(fill, map(range, edges, edges[1:]), threads):
            pass
        return windows

    def _physical_values(
        self, choice: Choice, pieces: list[Piece], values: NDArray[Any]
    ) -> NDArray[Any]:
        if _count(pieces) < values.shape[1]:
            values.fill(np.nan)
        for piece in pieces:
            part = values[:, piece.place : piece.place + piece.stop - piece.start]
            choice.calibrate(self._read_piece(choice, piece), part)
        return values

    def _stored_values(self, choice: Choice, pieces: list[Piece], length: int) -> NDArray[Any]:
        if _count(pieces) < length:
            spans = ", ".join(f"{low:g} to {high:g} s" for low, high in self.segments[:20])
            raise SettingsError(f"stored values cannot show a gap; the segments are {spans}")
        parts = [self._read_piece(choice, piece) for piece in pieces or [Piece(0, 0, 0)]]
        return parts[0] if len(parts) == 1 else np.hstack(parts)

    def _read_piece(self, choice: Choice, piece: Piece) -> NDArray[Any]:
        if not choice.signal.samples:
            return np.empty((len(choice.numbers), 0), np.int16)
        rows = self._stored.read_rows(choice.numbers, piece.start, piece.stop)
        if self._found.is_offset_binary:
            rows = [_as_signed(row) if row.dtype.kind == "u" else row for row in rows]
        return np.asarray(rows)


def _count(pieces: list[Piece]) -> int:
    return sum(piece.stop - piece.start for piece in pieces)


def _as_signed(row: NDArray[Any]) -> NDArray[Any]:
    """Convert offset-binary values to signed ones, by subtracting half their range."""
    sign_bit = 1 << (8 * row.itemsize - 1)
    return (row ^ sign_bit).view(f"i{row.itemsize}")
