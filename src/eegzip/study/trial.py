"""One recording under one setting: a real archive, decoded again, and what its decoder saw."""

from __future__ import annotations

import tempfile
import zlib
from collections import defaultdict
from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from eegzip.array_types import Float64s, Int64s
from eegzip.container.archive_reader import ArchiveReader
from eegzip.container.frames import Frame
from eegzip.errors import naming
from eegzip.formats.description import Description, as_archived
from eegzip.formats.parts import matrix_region
from eegzip.layout.files import Files, chunks
from eegzip.layout.model import INT16, INT24, INT32, Layout, Member, Region
from eegzip.layout.places import find_places
from eegzip.methods.trace import SAMPLES, Trace
from eegzip.pipeline.coder import ExactCoder
from eegzip.pipeline.decoder import discard, read_archive
from eegzip.pipeline.encoder import Encoder
from eegzip.reading.stored import Stored
from eegzip.settings.config import Settings
from eegzip.storage.sources import MemoryFile
from eegzip.study.subjects import Subject

HISTOGRAM_BINS = 2048  # folded errors; the last bin takes all larger ones


@dataclass
class Trial:
    """Arrays have one value for each signal, unless they say otherwise."""

    bits: Float64s  # per sample; what belongs to no one signal is shared out by samples
    share: float  # of the original's size
    error_mean: Float64s
    error_variance: Float64s
    k: Float64s  # signals x contexts: the mean, or NaN
    histograms: Int64s  # contexts x folded errors, of all signals together


class _Observer:
    """An observer that keeps sums instead of writing a debug dump."""

    def __init__(self, signals: int, contexts: int) -> None:
        self._signals = signals
        self.sums = np.zeros((4, signals))  # of 1, code lengths, errors and their squares
        self.k = np.zeros((2, signals, contexts))  # of 1 and k
        self.histograms = np.zeros((contexts, HISTOGRAM_BINS), np.int64)

    def new_trace(self) -> Trace:
        return Trace(range(self._signals))

    def write(self, frame: Frame, trace: Trace) -> None:
        for name, signal, columns in trace.tables:
            if name != SAMPLES:
                continue
            column: dict[str, Any] = dict(columns)
            self.sums[:2, signal] += len(column["sample"]), column["code_length"].sum()
            if "corrected_error" in column:
                errors, contexts = (
                    column["corrected_error"].astype(np.int64),
                    column["coding_context"],
                )
                self.sums[2:, signal] += errors.sum(), np.square(errors, dtype=float).sum()
                size = self.k.shape[2]
                self.k[:, signal] += [np.bincount(contexts, w, size) for w in (None, column["k"])]
                places = contexts * HISTOGRAM_BINS + np.minimum(
                    (errors << 1) ^ (errors >> 63), HISTOGRAM_BINS - 1
                )
                self.histograms += np.bincount(places, minlength=self.histograms.size).reshape(
                    size, -1
                )


class Bench:
    """One recording, open for trials."""

    def __init__(self, files: Files, found: Description) -> None:
        self._files, self._found = files, found
        self._size = sum(member.size or 0 for member in found.layout.members)
        places = find_places(found.layout)
        self._samples = np.array(
            [(p.region.size or 0) / p.region.record_size * p.field.length for p in places]
        )

    def run(self, settings: Settings) -> Trial:
        settings = replace(settings, threads=1)
        seen = _Observer(len(self._samples), settings.contexts)
        encoder = Encoder(ExactCoder(settings), settings)
        with tempfile.TemporaryFile() as file:
            totals = encoder.write_archive(self._files, self._found, file.write)
            file.seek(0)
            read_archive(ArchiveReader(file.read), discard, 1, observer=seen)
        counts, lengths, errors, squares = seen.sums
        shared = (8 * totals.archive_bytes - lengths.sum()) / max(totals.samples, 1)
        with np.errstate(invalid="ignore"):
            means, k = errors / counts, seen.k[1] / seen.k[0]
            variances = squares / counts - means**2
        bits = lengths / self._samples + shared
        return Trial(bits, totals.archive_bytes / self._size, means, variances, k, seen.histograms)

    def zipped(self) -> tuple[float, float]:
        """Bits per sample and the share of the original's size, with Zip's deflate at level 9."""
        deflater, size = zlib.compressobj(9), 0
        for member in self._found.layout.members:
            data = chunks(self._files, member.name, 0, member.size or 0)
            size += sum(len(deflater.compress(chunk)) for chunk in data)
        size += len(deflater.flush())
        return 8 * size / self._samples.sum(), size / self._size


@contextmanager
def open_bench(subject: Subject) -> Iterator[Bench]:
    with naming(subject.path), closing(Stored(subject.path)) as stored:
        found = stored.description
        if subject.is_whole:
            yield Bench(
                as_archived(found, stored.files), Description(_as_plain_files(found.layout))
            )
        else:
            yield _of_chosen(stored, [found.layout_numbers.index(n) for n in subject.numbers])


def _as_plain_files(layout: Layout) -> Layout:
    members = (Member(m.name, m.size, m.head, m.regions) for m in layout.members)
    return replace(layout, members=tuple(members))


def _of_chosen(stored: Stored, signals: list[int]) -> Bench:
    """Return the chosen signals as a headerless file, interleaved for each rate."""
    alike = defaultdict(list)
    for signal in signals:
        width = max(stored.place_of(signal).field.type.width, INT16.width)
        alike[stored.description.signals[signal].samples, width].append(signal)
    parts: list[bytes] = []
    regions: list[Region] = []
    for (samples, width), group in alike.items():
        kind, offset = {2: INT16, 3: INT24, 4: INT32}[width], sum(map(len, parts))
        regions += matrix_region(kind, offset, len(group), samples, multiplexed=True)
        moments = np.array(stored.read_rows(group, 0, samples)).T.astype("<i4", order="C")
        parts.append(moments.view(np.uint8).reshape(-1, 4)[:, :width].tobytes())
    member = Member("", sum(map(len, parts)), b"", tuple(regions))
    return Bench(MemoryFile("", *parts), Description(Layout("signals", (member,))))
