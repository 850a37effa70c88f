"""Measures an archive against its original: by channel, over time and in annotated spans."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from eegzip import formats
from eegzip.array_types import Float64s, Int64s
from eegzip.container.archive_reader import ArchiveReader
from eegzip.container.frames import Frame
from eegzip.container.index import Contents
from eegzip.errors import InputError, naming
from eegzip.formats.description import Annotation
from eegzip.layout.blocks import block_shape
from eegzip.layout.groups import find_groups
from eegzip.layout.model import Layout
from eegzip.methods.trace import SAMPLES, Trace
from eegzip.payload.pieces import Payload
from eegzip.pipeline.decoder import discard, read_archive
from eegzip.reading import timing
from eegzip.reading.recording import Recording
from eegzip.reading.stored import Stored
from eegzip.threads.cores import usable_cores

Row = dict[str, Any]

_WINDOW_SAMPLES = 1 << 21
# What is summed between two edges. Values count from the signal's first.
_SAMPLES, _KNOWN, _VALUES, _SQUARES, _ERRORS, _BITS = range(6)


class _Tally:
    """Sums of one signal between `edges`, which are sample numbers."""

    def __init__(self, edges: Int64s) -> None:
        self.edges = edges
        self.sums, self.largest = np.zeros((6, len(edges) - 1)), np.zeros(len(edges) - 1)
        self.sums[_SAMPLES] = np.diff(edges)
        self.origin: float | None = None
        self.coded = 0  # samples whose bits are counted

    def add_values(
        self, start: int, before: NDArray[Any], after: NDArray[Any], marker: int | None
    ) -> None:
        known = np.isfinite(before) & (True if marker is None else before != marker)
        if self.origin is None and known.any():
            self.origin = float(before[known][0])
        values = np.where(known, before.astype(float) - (self.origin or 0), 0)
        errors = np.abs(np.where(known, before.astype(float) - after, 0))
        bins, cuts = self._bins(start, len(before))
        self.sums[_KNOWN : _ERRORS + 1, bins] += np.add.reduceat(
            [known, values, values**2, errors**2], cuts, 1
        )
        self.largest[bins] = np.maximum(self.largest[bins], np.maximum.reduceat(errors, cuts))

    def add_bits(self, lengths: Float64s) -> None:
        inside = lengths[: max(self.edges[-1] - self.coded, 0)]
        if len(inside):
            bins, cuts = self._bins(self.coded, len(inside))
            self.sums[_BITS, bins] += np.add.reduceat(inside, cuts)
        self.coded += len(lengths)

    def _bins(self, start: int, count: int) -> tuple[slice, Int64s]:
        first, last = np.searchsorted(self.edges, [start, start + count - 1], "right") - 1
        return slice(first, last + 1), np.maximum(self.edges[first : last + 1] - start, 0)


class _BitCounter:
    """An observer that counts bits. A frame's other bits are shared among its samples."""

    def __init__(self, layout: Layout, tallies: dict[int, _Tally]) -> None:
        self._layout, self._tallies = layout, tallies

    def new_trace(self) -> Trace:
        return Trace(self._tallies)

    def write(self, frame: Frame, trace: Trace) -> None:
        shape = block_shape(self._layout, *frame.place)
        own = {
            t.signal: np.asarray(t.columns["code_length"])
            for t in trace.tables
            if t.name == SAMPLES
        }
        shared = (8 * Payload.of(frame).size - sum(map(np.sum, own.values()))) / max(
            shape.samples, 1
        )
        for group in find_groups(shape):
            for number in self._tallies.keys() & group.signals:
                self._tallies[number].add_bits(own.get(number, np.zeros(group.length)) + shared)


class Pair(NamedTuple):
    original: Stored
    archive: Stored
    contents: Contents  # of the archive


@contextmanager
def open_pair(original: Path, archive: Path) -> Iterator[Pair]:
    with closing(Stored(archive)) as second:
        if second.contents is None:
            raise InputError(f"{archive}: it is not an archive; give the original first")
        with closing(Stored(original, formats.raw_setting(second.description.layout))) as first:
            shapes = (
                [(s.rate, s.samples) for s in side.description.signals] for side in (first, second)
            )
            if next(shapes) != next(shapes):
                raise InputError(f"{archive}: its signals differ from those of {original}")
            yield Pair(first, second, second.contents)


class Comparison:
    """The errors of an archive, all of which the constructor decodes.

    Empty signals are left out.
    """

    def __init__(
        self, pair: Pair, baseline: str | None, seconds: float | None, spans: Sequence[Annotation]
    ) -> None:
        """With `seconds`, sums are kept for segments that long, and for annotations and `spans`."""
        self._found, contents = pair.archive.description, pair.contents
        self.baseline = baseline or (contents.loss or {}).get("prd_baseline", "mean")
        self.loss, self.ratio = contents.loss, contents.original_bytes / contents.size
        recording = Recording(pair.archive)
        self._archive = pair.archive
        self._spans = (
            [a for a in (*recording.annotations, *spans) if a.duration > 0] if seconds else []
        )
        self._seconds = seconds
        signals = enumerate(self._found.signals)
        self._tallies = {n: _Tally(self._edges(n)) for n, signal in signals if signal.samples}
        with np.errstate(all="ignore"):
            self._add_values(pair)
        numbered = {self._number(n): tally for n, tally in self._tallies.items()}
        with naming(pair.archive.name), Path(pair.archive.name).open("rb") as file:
            if contents.is_finished:
                counter = _BitCounter(contents.layout, numbered)
                read_archive(ArchiveReader(file.read), discard, usable_cores(), observer=counter)

    def channels(self) -> list[Row]:
        return [self._row(signal, slice(None)) for signal in self._tallies]

    def over_time(self) -> Iterator[Row]:
        """Yield rows for each signal: by segment, by annotation text, and outside annotations."""
        for signal, tally in self._tallies.items():
            rate = self._found.signals[signal].rate or 1
            for onset, start, stop in self._cuts(signal):
                times = {"start": onset, "stop": onset + (stop - start) / rate}
                bins = slice(*np.searchsorted(tally.edges, [start, stop]))
                yield {"kind": "segment", "annotation": "", **times} | self._row(signal, bins)
            masks: dict[str, NDArray[np.bool_]] = {}
            for span in self._spans:
                mask = masks.setdefault(span.text, np.zeros(len(tally.largest), bool))
                for piece in self._pieces(signal, span):
                    mask[slice(*np.searchsorted(tally.edges, (piece.start, piece.stop)))] = True
            kinds = [("annotated", text, mask) for text, mask in masks.items()]
            kinds += [("unannotated", "", ~np.any(list(masks.values()), axis=0))] if masks else []
            for kind, text, mask in kinds:
                if mask.any():
                    lead = {"kind": kind, "annotation": text, "start": None, "stop": None}
                    yield lead | self._row(signal, mask)

    def _number(self, signal: int) -> int:
        return self._found.layout_numbers[signal] or 0

    def _pieces(self, signal: int, span: Annotation) -> list[timing.Piece]:
        own, end = self._found.signals[signal], span.onset + span.duration
        return self._archive.find_pieces(own, span.onset, end)[0]

    def _cuts(self, signal: int) -> Iterator[tuple[float, int, int]]:
        """The onset and the samples of each segment. None spans a gap."""
        own = self._found.signals[signal]
        rate = own.rate or 1
        step = max(round(self._seconds * rate), 1) if self._seconds and own.rate else own.samples
        for onset, first, records in self._archive.segments:
            start, stop = (n * own.samples // self._found.records for n in (first, first + records))
            yield from (
                (onset + (at - start) / rate, at, min(at + step, stop))
                for at in range(start, stop, step)
            )

    def _edges(self, signal: int) -> Int64s:
        edges = [edge for cut in self._cuts(signal) for edge in cut[1:]]
        edges += [
            edge
            for span in self._spans
            for piece in self._pieces(signal, span)
            for edge in (piece.start, piece.stop)
        ]
        return np.unique(edges)

    def _add_values(self, pair: Pair) -> None:
        lengths = {signal: int(tally.edges[-1]) for signal, tally in self._tallies.items()}
        for length in set(lengths.values()):
            signals = [signal for signal in lengths if lengths[signal] == length]
            step = max(_WINDOW_SAMPLES // len(signals), 1)
            for start in range(0, length, step):
                sides = [
                    _read(side, signals, start, min(start + step, length))
                    for side in (pair.original, pair.archive)
                ]
                for signal, before, after in zip(signals, *sides, strict=True):
                    marker = self._found.missing[signal] if self._found.missing else None
                    self._tallies[signal].add_values(start, before, after, marker)

    def _row(self, number: int, bins: slice | NDArray[np.bool_]) -> Row:
        tally, signal = self._tallies[number], self._found.signals[number]
        samples, known, values, squares, errors, bits = tally.sums[:, bins].sum(axis=1).tolist()
        zero = self._found.zeros[number] if self._found.zeros else 0
        centre = zero - (tally.origin or 0) if self.baseline == "zero" else values / max(known, 1)
        energy = squares - 2 * centre * values + known * centre * centre
        largest = float(tally.largest[bins].max())
        stored_bits = samples * self._archive.place_of(number).field.type.bits
        return {
            "signal": number,
            "label": signal.label,
            "ratio": stored_bits / bits if bits > 0 else None,
            "prd": _prd(errors, energy),
            "rmse": abs(signal.gain) * (errors / max(known, 1)) ** 0.5,
            "max_error": abs(signal.gain) * largest,
            "unit": signal.unit,
            "max_error_steps": largest,
        }


def _prd(errors: float, energy: float) -> float | None:
    """Return the PRD. For a flat signal, it is defined only if there is no error."""
    if energy > 0:
        return 100 * (errors / energy) ** 0.5
    return None if errors else 0.0


def _read(side: Stored, signals: list[int], start: int, stop: int) -> list[NDArray[Any]]:
    """Read stored values. Unsigned ones count from mid-range, which is their ADC's zero."""
    rows = side.read_rows(signals, start, stop)
    return [row - 2.0 ** (8 * row.itemsize - 1) if row.dtype.kind == "u" else row for row in rows]
