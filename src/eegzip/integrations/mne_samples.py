"""Serves the samples for the channels that MNE's own reader has found in the headers."""

from __future__ import annotations

from typing import Any

import numpy as np

from eegzip.array_types import Float64s, Int64s
from eegzip.errors import InputError
from eegzip.formats.description import Segment
from eegzip.reading import timing
from eegzip.reading.stored import Stored


class Samples:
    """Reads the uncalibrated values that MNE expects, with zeros in any gap."""

    def __init__(self, stored: Stored, model: Any, first: int) -> None:
        self._stored, self._first = stored, first
        self._format, signals = stored.description.layout.format, stored.description.signals
        extra = model._raw_extras[0]
        # MNE makes channels of EGI's events. They come after the EEG, and before any other signals.
        made = extra.get("egi_events" if self._format == "MFF" else "new_trigger")
        self._made = np.empty((0, 0)) if made is None else np.atleast_2d(made)
        self._first_made = extra["n_channels"] if self._format == "MFF" else len(signals)
        # It leaves out those of an MFF's last signals that pnsSet.xml does not list.
        spare = len(signals) + len(self._made) - len(model.ch_names)
        if spare < 0 or (spare and self._format != "MFF"):
            raise InputError(
                f"it finds {len(model.ch_names)} channels among {len(signals)} signals"
            )
        self.length = self._pieces(0, None)[1]
        if self._format == "MFF" and self.length != model.n_times:
            raise InputError(f"it finds {model.n_times:,} samples where there are {self.length:,}")
        # Before version 1.13, an MFF's gains are among MNE's calibrations.
        self._applies_gains = "mff_path" in extra
        self._scales = None
        if self._format == "Nihon Kohden":
            self._scales = np.hstack([extra[key] for key in ("cal", "offsets", "gains")])

    def _pieces(self, start: int, stop: int | None) -> tuple[list[timing.Piece], int]:
        signal = self._stored.description.signals[0]
        segments = self._stored.segments
        if self._format == "Persyst":  # which MNE reads end to end
            segments = [Segment(0.0, 0, signal.samples)]
        return timing.Spans(segments, signal.rate, signal.samples).find_pieces(start, stop)

    def read(self, rows: Int64s, start: int, stop: int) -> Float64s:
        start, stop = start - self._first, stop - self._first
        values, later = np.zeros((len(rows), stop - start)), rows - self._first_made
        is_made = (later >= 0) & (later < len(self._made))
        if is_made.any():
            values[is_made] = self._made[later[is_made], start:stop]
        numbers = (rows - len(self._made) * (later >= 0))[~is_made].tolist()
        for low, high, place in self._pieces(start, stop)[0] if numbers else ():
            values[~is_made, place : place + high - low] = self._read_stored(numbers, low, high)
        return values

    def _read_stored(self, numbers: list[int], start: int, stop: int) -> Float64s:
        found = self._stored.description
        signals = [found.signals[number] for number in numbers]
        values = np.asarray(self._stored.read_rows(numbers, start, stop), np.float64)
        if self._scales is not None:
            step, offset, unit = self._scales[numbers].T[..., None]
            return ((values - 32768) * step + offset) * unit
        if self._format == "MFF":
            for row, number in enumerate(numbers if found.weaves else ()):
                if found.weaves[number].held == signals[row].samples - 1:  # as MNE fills it in
                    values[row, max(found.weaves[number].held - start, 0) :] = 0
            gains = np.array([[s.gain if self._applies_gains else 1] for s in signals], np.float32)
            return (values * gains).astype(np.float32).astype(np.float64)
        return values - [[round(-s.offset / s.gain) if s.gain else 0] for s in signals]
