"""`eegzip.open` and what it returns."""

from __future__ import annotations

import copy
import operator
import warnings
from collections.abc import Iterable, Sequence
from datetime import datetime, timedelta
from typing import Any, BinaryIO, cast

import numpy as np
from numpy.typing import NDArray

from eegzip.errors import GapWarning, InputError, SettingsError, naming
from eegzip.formats.description import Annotation, Signal, find_signals
from eegzip.reading.span import check_span
from eegzip.reading.stored import Source, Stored
from eegzip.reading.timing import Piece

Channels = Iterable[str | int] | str | int | None

_ABSURD_SECONDS = 1e9


def open(source: Source) -> Recording:
    """Open an archive, by path or as a seekable binary file, or a plain recording by path."""
    stored = Stored(source)
    for warning in stored.end_warnings:
        warnings.warn(f"{stored.name}: {warning}", stacklevel=2)
    return Recording(stored)


class Recording:
    """An open recording. Times are seconds after its first sample.

    Threads and forked processes may share it, and it pickles as its path.
    """

    def __init__(self, stored: Stored) -> None:
        self._stored, self._found = stored, stored.description
        self._is_closed = False

    @property
    def format(self) -> str:
        """Of the original, such as `EDF+C` or `WFDB`."""
        return self._found.layout.format

    @property
    def loss(self) -> str:
        """For a lossy archive, its bound and the measured error, in words. Otherwise empty."""
        return self._stored.loss

    @property
    def signals(self) -> list[Signal]:
        """Without EDF's annotation signals."""
        return list(self._found.signals)

    @property
    def annotations(self) -> list[Annotation]:
        """By onset. The first use reads the start of each frame, and decodes no samples."""
        return sorted(self._stored.timeline.annotations, key=lambda annotation: annotation.onset)

    @property
    def start(self) -> datetime | None:
        """The clock time of the first sample, where the file gives one."""
        delay = self._stored.timeline.delay if self._found.may_have_delay else 0
        if self._found.start is None or abs(delay) >= _ABSURD_SECONDS:
            return self._found.start
        return self._found.start + timedelta(seconds=delay)

    @property
    def segments(self) -> list[tuple[float, float]]:
        """The start and the end of each stretch without a gap."""
        seconds = self._found.record_seconds
        return [(s.onset, s.onset + s.records * seconds) for s in self._stored.segments]

    @property
    def duration(self) -> float:
        """Up to the end of the last record, gaps included."""
        return max(end for _, end in self.segments)

    def read(
        self,
        channels: Channels = None,
        start: float | None = None,
        stop: float | None = None,
        *,
        physical: bool = True,
    ) -> NDArray[Any]:
        """Channels x samples, from `start` up to `stop`. Only the frames touched are decoded.

        `channels` are labels or numbers from 0, and must share one rate. Physical values are
        float64, with NaN in gaps. With `physical=False` they are the stored numbers; a window
        then must not touch a gap, and reading with no window gives a `GapWarning` if there is one.
        """
        with naming(self._stored.name):
            numbers = self._select(channels)
            pieces, length = self._locate(self._shared(numbers), start, stop, physical)
            if not physical:
                return np.hstack([self._read_stored(numbers, piece) for piece in pieces])
            values = np.full((len(numbers), length), np.nan)
            for piece in pieces:
                window = values[:, piece.place : piece.place + piece.stop - piece.start]
                self._calibrate(numbers, self._read_stored(numbers, piece), window)
            return values

    def original(self, name: str | None = None) -> BinaryIO:
        """The original's bytes as a seekable file. `name` picks one of a recording's files."""
        with naming(self._stored.name):
            return cast(BinaryIO, self._stored.original(name))

    def close(self) -> None:
        self._is_closed = True
        self._stored.close()

    def __enter__(self) -> Recording:
        return self

    def __exit__(self, *details: object) -> None:
        self.close()

    def __reduce__(self) -> tuple[Any, ...]:
        return Recording, (self._stored,)

    def __deepcopy__(self, memo: Any) -> Recording:
        """Closing one does not close the other."""
        return Recording(copy.copy(self._stored))

    def __repr__(self) -> str:
        return (
            f"<eegzip.Recording {self._stored.name!r}: {self.format}, {len(self.signals)} signals>"
        )

    def _select(self, channels: Channels) -> list[int]:
        labels = [signal.label for signal in self._found.signals]
        if self._is_closed:
            raise SettingsError("it is closed")
        if not labels:
            raise InputError("; ".join(["it has no signals to read", *self._found.warnings]))
        return select(labels, channels)

    def _shared(self, numbers: list[int]) -> Signal:
        by_rate: dict[tuple[float, int], list[str]] = {}
        for number in numbers:
            signal = self._found.signals[number]
            by_rate.setdefault((signal.rate, signal.samples), []).append(
                f"{number} {signal.label!r}"
            )
        if len(by_rate) > 1:
            listed = "; ".join(f"{rate:g} Hz: {', '.join(n)}" for (rate, _), n in by_rate.items())
            raise SettingsError(f"one read takes signals of one rate, so choose among: {listed}")
        return self._found.signals[numbers[0]]

    def _locate(
        self, signal: Signal, start: float | None, stop: float | None, physical: bool
    ) -> tuple[list[Piece], int]:
        if not signal.rate and signal.samples and (start or stop is not None):
            raise SettingsError("the file gives no rate, so it can be read only whole")
        if not signal.rate or (start is None and stop is None and not physical):
            if len(self._stored.segments) > 1:
                advice = "the recording has gaps, and these samples run across them; see `segments`"
                warnings.warn(advice, GapWarning, stacklevel=3)
            return [Piece(0, signal.samples, 0)], signal.samples
        start = start or 0
        check_span(start, stop, self.duration)
        pieces, length = self._stored.find_pieces(signal, start, stop)
        if not physical and sum(piece.stop - piece.start for piece in pieces) < length:
            spans = ", ".join(f"{low:g} to {high:g} s" for low, high in self.segments[:20])
            raise SettingsError(f"stored numbers cannot show a gap; the segments are {spans}")
        return pieces or [Piece(0, 0, 0)], length

    def _read_stored(self, numbers: list[int], piece: Piece) -> NDArray[Any]:
        if not self._found.signals[numbers[0]].samples:
            return np.empty((len(numbers), 0), np.int16)
        rows = self._stored.read_rows(numbers, piece.start, piece.stop)
        if self._found.is_offset_binary:
            rows = [_as_signed(row) if row.dtype.kind == "u" else row for row in rows]
        return np.asarray(rows)

    def _calibrate(
        self, numbers: list[int], stored: NDArray[Any], out: NDArray[np.float64]
    ) -> None:
        signals = [self._found.signals[number] for number in numbers]
        gains, offsets = np.array([(signal.gain, signal.offset) for signal in signals]).T[..., None]
        with np.errstate(all="ignore"):
            np.multiply(stored, gains, out=out)
            np.add(out, offsets, out=out, where=offsets != 0)  # which keeps -0.0
        if self._found.missing:
            markers = np.array([self._found.missing[number] for number in numbers], float)
            out[stored == markers[:, None]] = np.nan


def _as_signed(row: NDArray[Any]) -> NDArray[Any]:
    """Less half the range."""
    sign_bit = 1 << (8 * row.itemsize - 1)
    return (row ^ sign_bit).view(f"i{row.itemsize}")


def select(labels: Sequence[str], channels: Channels) -> list[int]:
    """The numbers of the `channels`."""
    if channels is None:
        return list(range(len(labels)))
    numbers = []
    for choice in (
        [channels] if isinstance(channels, str) or not isinstance(channels, Iterable) else channels
    ):
        if isinstance(choice, str):
            found = find_signals(labels, choice)
        elif 0 <= operator.index(choice) < len(labels):
            found = [int(choice)]
        else:
            raise SettingsError(f"there is no signal {choice}; they are 0 to {len(labels) - 1}")
        if len(found) > 1:
            listed = ", ".join(map(str, found))
            raise SettingsError(
                f"several signals are called {choice!r}; choose by number: {listed}"
            )
        numbers += found
    if not numbers:
        raise SettingsError("no channel is chosen")
    return numbers
