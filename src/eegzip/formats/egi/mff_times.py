"""Where in time the blocks of an MFF's signal files lie, even if the files disagree."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from itertools import accumulate
from typing import NamedTuple

from eegzip.formats import parts
from eegzip.formats.description import Segment
from eegzip.formats.egi.mff_xml import Document


class SignalFile(NamedTuple):
    name: str
    channels: int
    rate: int
    offsets: list[int]  # of each block's samples
    lengths: list[int]  # of each block, in samples

    @property
    def edges(self) -> list[int]:
        """The first sample of each block, followed by the total number of samples."""
        return [0, *accumulate(self.lengths)]


class _Epoch(NamedTuple):
    begin: float  # in ticks, as is the end
    end: float
    last_block: int  # counted from 1


class Epochs:
    """What epochs.xml says. `ticks` is the count in a second, which differs between versions."""

    def __init__(self, document: Document, files: Sequence[SignalFile], usual_ticks: float) -> None:
        self._document = document
        self._epochs: list[_Epoch] = []
        for number, entry in enumerate(document.entries("epoch"), 1):
            keys = "beginTime", "endTime", "lastBlock"
            begin, end, last = (parts.number(entry.findtext("{*}" + key), -1) for key in keys)
            if begin >= 0 and last > (self._epochs[-1].last_block if self._epochs else 0):
                self._epochs.append(_Epoch(begin, end, int(last)))
            else:
                document.warn(f"does not say where epoch {number} lies, so its pause is left out")
        # Microseconds or nanoseconds, whichever fits the length of some epoch.
        self.ticks = max(
            (usual_ticks, 1e6, 1e9), key=lambda ticks: sum(self._fits(f, ticks) for f in files)
        )
        # The file that the others are lined up with.
        self.guide = max(files, key=lambda f: (self._fits(f, self.ticks), f.edges[-1] / f.rate))

    def _lengths(self, file: SignalFile, ticks: float) -> list[float]:
        return [(epoch.end - epoch.begin) / ticks * file.rate for epoch in self._epochs]

    def _ends(self, file: SignalFile) -> list[int]:
        edges = file.edges
        return [edges[min(epoch.last_block, len(edges) - 1)] for epoch in self._epochs]

    def _fits(self, file: SignalFile, ticks: float) -> int:
        """Count the epochs that have as many samples as their times say."""
        ends = self._ends(file)
        spans = zip([0, *ends], ends, self._lengths(file, ticks), strict=False)
        return sum(end > start and abs(end - start - due) < 1.5 for start, end, due in spans)

    def segments(self) -> tuple[Segment, ...]:
        """Return the guide's continuous parts.

        Samples after the last epoch belong to that epoch.
        """
        file, ends = self.guide, self._ends(self.guide)
        total, fitting = file.edges[-1], self._fits(file, self.ticks)
        if fitting < len(ends) or ends[-1:] != [total]:
            self._document.warn(
                f"and {file.name.partition('/')[2]} disagree on the length of the epochs; "
                "all samples are read, but their times may be wrong"
            )
        if fitting < len(ends) - 1 and self._epochs[-1].last_block > len(file.lengths):
            ends = self._ends_after_a_lost_block(ends)
        segments: list[Segment] = []
        done = due = 0
        for epoch, end in zip(self._epochs, [*ends[:-1], total], strict=False):
            place = round(min(epoch.begin / self.ticks * file.rate, 1e15))
            if place < due - 1 and end > done:
                self._document.warn("has epochs that overlap, which are read end to end")
            if segments and place <= due:
                segments[-1] = segments[-1]._replace(records=end - segments[-1].first_record)
            elif end > done:
                segments.append(Segment(place / file.rate, done, end - done))
            done, due = end, max(place, due) + end - done
        return tuple(segments)

    def _ends_after_a_lost_block(self, ends: list[int]) -> list[int]:
        """Count epochs from the end, because a lost block renumbers the later ones."""
        edges = self.guide.edges
        lengths = [round(min(abs(n), 1e15)) for n in self._lengths(self.guide, self.ticks)]
        sound = next((n for n, end in enumerate(accumulate(lengths)) if end != ends[n]), len(ends))
        counted = [edges[-1] - rest for rest in accumulate(lengths[:sound:-1], initial=0)][::-1]
        is_plausible = {*counted} <= {*edges} and counted[0] >= [0, *ends][sound]
        return ends[:sound] + counted if is_plausible else ends


def line_up(file: SignalFile, guide: SignalFile) -> dict[int, int]:
    """Return the first sample of each block whose position is certain, by its number."""
    own, slots, edges = file.lengths, guide.lengths, guide.edges
    in_turn = dict(enumerate(file.edges[:-1]))
    lacking = edges[-1] * file.rate / guide.rate - sum(own)
    if file.rate != guide.rate:
        if abs(lacking) <= math.ceil(file.rate / guide.rate):
            return in_turn
        slots = [round(length * file.rate / guide.rate) for length in slots]
    elif not lacking or own == slots[: len(own)]:
        return in_turn
    elif len(own) == len(slots):  # some blocks are short
        return {n: edges[n] for n, length in enumerate(own) if length <= slots[n]}
    elif lacking == 1:
        return in_turn
    elif len(earliest := [*_match(own, slots)]) == len(own):  # some blocks are lost
        latest = [len(slots) - 1 - slot for slot in _match(own[::-1], slots[::-1])][::-1]
        return {n: edges[slot] for n, slot in enumerate(earliest) if slot == latest[n]}
    pairs = enumerate(zip(own, slots, strict=False))
    alike = next((n for n, (a, b) in pairs if a != b), min(len(own), len(slots)))
    return {n: in_turn[n] for n in range(alike)}


def _match(lengths: list[int], slots: list[int]) -> Iterator[int]:
    """Yield, for each block, the next slot of its length, while there is one."""
    free = enumerate(slots)
    for length in lengths:
        if (slot := next((n for n, room in free if room == length), None)) is not None:
            yield slot
