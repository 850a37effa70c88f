"""The time stamps of an XDF file's streams, and the events that they place."""

from __future__ import annotations

from collections import defaultdict

import numpy as np

from eegzip.array_types import Float64s
from eegzip.formats.description import Annotation, Timeline
from eegzip.formats.doubts import NO_ONSET
from eegzip.formats.xdf.chunks import Run, Stream, Walk
from eegzip.layout.files import Files


def read_time_stamps(files: Files) -> dict[str, Float64s]:
    walk, stamps = Walk(files), defaultdict(list)
    for run in walk:
        stamps[run.stream].append(run.stamps)
    return {s.name: np.concatenate([[], *stamps[s]]) for s in walk.streams.values()}


@np.errstate(all="ignore")
def read_timeline(files: Files, main: int) -> Timeline:
    """Put each event at the sample of the stream with the number `main` that has its time.

    A device's clock drifts, so seconds since the first stamp would miss that sample.
    """
    walk, done = Walk(files), 0
    events: list[Run] = []
    places: list[Float64s] = []  # of the samples at which the pace changes
    stamps: list[Float64s] = []
    for run in walk:
        if run.stream.has_events:
            events.append(run)
        elif run.stream.number == main:
            is_odd = np.abs(np.diff(run.stamps) * run.stream.rate - 1) > 0.5
            kept = np.flatnonzero(np.append(True, is_odd) | np.append(is_odd, True))
            places.append(np.multiply(done + kept, run.stream.period, dtype=np.float64))
            stamps.append(run.stamps[kept])
            done += len(run.stamps)
    times = np.concatenate([[], *(run.stream.on_recorder_clock(run.stamps) for run in events)])
    if done:
        onsets = _onsets(times, walk.streams[main], *map(np.concatenate, (stamps, places)))
    else:
        onsets = times - times[np.isfinite(times)].min(initial=np.inf)
    texts = (text for run in events for text in run.texts)
    found = [
        Annotation(onset, 0.0, text) for onset, text in zip(onsets.tolist(), texts, strict=True)
    ]
    placed = tuple(event for event in found if np.isfinite(event.onset))
    return Timeline(placed, warnings=(NO_ONSET,) if len(placed) < len(found) else ())


def _onsets(times: Float64s, stream: Stream, stamps: Float64s, places: Float64s) -> Float64s:
    rising = np.fmax.accumulate(stream.on_recorder_clock(stamps))
    outside = times - np.clip(times, rising[0], rising[-1])
    return np.interp(times, rising, places) + outside
