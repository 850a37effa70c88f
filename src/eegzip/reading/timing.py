"""From seconds to samples, in a recording that may have gaps."""

from __future__ import annotations

import math
from bisect import bisect_left, bisect_right
from collections.abc import Sequence
from itertools import accumulate
from typing import NamedTuple

from eegzip.errors import InputError
from eegzip.formats.description import Description, Segment

# In samples. It keeps 0.1 + 0.2 seconds from landing just past the sample at 0.3.
_ROUNDING = 1e-6


class Piece(NamedTuple):
    """Stored samples `start:stop`, which lie at `place` in a window."""

    start: int
    stop: int
    place: int


def find_segments(found: Description, onsets: Sequence[float]) -> list[Segment]:
    """Split the records at gaps. A deviation of up to half a sample is not a gap."""
    if found.segments:
        return list(found.segments)
    fastest = max((signal.rate for signal in found.signals), default=0)
    firsts = [0]
    for record, onset in enumerate(onsets if fastest else ()):
        due = onsets[firsts[-1]] + (record - firsts[-1]) * found.record_seconds
        if abs(onset - due) * fastest >= 0.5:
            firsts.append(record)
    return [
        Segment(onsets[first] if onsets else 0.0, first, end - first)
        for first, end in zip(firsts, [*firsts[1:], found.records], strict=True)
    ]


def sample_at(seconds: float, rate: float) -> int:
    """Return the index of the first sample at or after that time."""
    return math.ceil(min(seconds * rate, 2.0**62) - _ROUNDING)


class Spans:
    """Where the stored samples of one rate lie among the sample indices, which count gaps too."""

    def __init__(self, segments: Sequence[Segment], rate: float, samples: int) -> None:
        records, self._rate = sum(segment.records for segment in segments) or 1, rate
        spans = [
            (round(onset * rate), first * samples // records, count * samples // records)
            for onset, first, count in segments
        ]
        self._spans = sorted(spans) if rate else [(0, 0, samples)]
        self._reaches = [*accumulate((place + count for place, _, count in self._spans), max)]
        self.end = self._reaches[-1]

    def find_pieces(self, first: int, stop: int | None) -> tuple[list[Piece], int]:
        """Return the stored pieces of a window, and its length up to the recording's end."""
        stop = self.end if stop is None else min(stop, self.end)
        pieces: list[Piece] = []
        covered, near = first, bisect_right(self._reaches, first)
        for place, stored, count in self._spans[near : bisect_left(self._spans, (stop,))]:
            low, high = max(first, place), min(stop, place + count)
            if low < high:
                if low < covered:
                    raise InputError(f"two records overlap at {low / self._rate:g} s")
                pieces.append(Piece(stored + low - place, stored + high - place, low - first))
                covered = high
        return pieces, max(stop - first, 0)
