"""From seconds to samples, in a recording that may have gaps."""

from __future__ import annotations

import math
from collections.abc import Sequence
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
    """A record that starts within half a sample of where it is due leaves no gap."""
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
    """The first sample at or after that time."""
    return math.ceil(min(seconds * rate, 2.0**62) - _ROUNDING)


def find_pieces(
    segments: Sequence[Segment], rate: float, samples: int, first: int, stop: int | None
) -> tuple[list[Piece], int]:
    """What is stored of a window of sample times, and the window's length up to the end."""
    records = sum(segment.records for segment in segments) or 1
    spans = [
        (round(s.onset * rate), s.first_record * samples // records, s.records * samples // records)
        for s in segments
    ]
    end = max(place + count for place, _, count in spans)
    stop = end if stop is None else min(stop, end)
    pieces: list[Piece] = []
    covered = first
    for place, stored, count in sorted(spans):
        low, high = max(first, place), min(stop, place + count)
        if low < high:
            if low < covered:
                raise InputError(f"two records claim the time {low / rate:g} s")
            pieces.append(Piece(stored + low - place, stored + high - place, low - first))
            covered = high
    return pieces, max(stop - first, 0)
