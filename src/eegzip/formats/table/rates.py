"""A table's sampling rate and start, from the lines above it or from a column of times."""

from __future__ import annotations

import re
from collections.abc import Sequence
from datetime import datetime

import numpy as np

from eegzip.array_types import Float64s
from eegzip.dates import parse_start
from eegzip.formats import parts
from eegzip.formats.doubts import Doubts

_STATED_RATE = re.compile(
    r"(?:sampl(?:e|ing)[ _]?(?:rate|freq\w{0,6})|sampled at|sampling(?=:)|\btime(?=:\d+hz)"
    r"|\b(?:srate|sfreq|fs|abtastrate))[ _]{0,9}(?P<unit>[(\[]?k?hz[)\]]?)?"
    r"(?P<between>[ \t:=,;\"]{1,99})(?:eeg_)?"
    r"(?P<rate>\d+(?:\.\d+)?)(?P<comma>,\d+)? ?(?P<kilo>khz)?",
    re.I,
)
_UNIT = re.compile(
    r"(?:^|[\W_]|(?<=time)(?!s)|(?<=stamp)(?!s))"
    r"(ns|[uµμ]s|ms|s|(?:milli)?sec\w*)\W*$",
    re.I,
)
_SECONDS = {"n": 1e-9, "u": 1e-6, "µ": 1e-6, "μ": 1e-6, "m": 1e-3, "s": 1.0}
_LONGEST_BURST = 1.5  # seconds between the packets of a wireless device
_LONGEST_PERIOD = 0.1  # of times without a unit; longer steps may as well be milliseconds
_USUAL_RATES = 100, 125, 128, 200, 250, 256, 500, 512, 1000, 1024, 2000, 2048
_DAY = 86_400


def stated_rate(lead: str, point: str) -> float:
    """Return the rate that the lines above the table give. `point` is its decimal mark."""
    if not (found := _STATED_RATE.search(lead)):
        return 0.0
    number = found["rate"]
    if found["comma"] and "," not in found["between"]:
        marks_thousands = point == "." and len(found["comma"]) == 4
        number += found["comma"][marks_thousands:]
    is_kilo = found["kilo"] or "k" in (found["unit"] or "").lower()
    return parts.rate_of(number) * (1000 if is_kilo else 1)


def find_start(row: Sequence[str]) -> datetime | None:
    """Return the date in a row, but only if it begins with the year and so is unambiguous."""
    found = re.search(r"(\d{4}[-/]\d\d[-/]\d\d)[ T]+(\d\d?:[\d:.,]+( ?[AP]M)?)", " ".join(row))
    return parse_start(found[1], found[2]) if found else None


class Times:
    """Takes a column of times piece by piece, and keeps what tells its rate."""

    def __init__(self, label: str, is_clock: bool = False) -> None:
        self.label, self._is_clock = label, is_clock
        found = _UNIT.search(label)
        self._unit = 1.0 if is_clock else _SECONDS[found[1][0].lower()] if found else 0.0
        self._last = np.zeros(0)
        self._steps = self._jumps = self._falls = 0
        self._span = self._jitter = 0.0  # without the jumps

    @np.errstate(all="ignore")
    def add(self, times: Float64s) -> None:
        steps = np.diff(np.concatenate([self._last, times]))
        self._last = times[-1:] if len(times) else self._last
        if not len(steps := steps[np.isfinite(steps)]):
            return
        if not self._unit and 1e9 < (size := np.nanmax(times)) < 1e19:  # counted from 1970
            self._unit = 1000.0 ** -int((np.log10(size) - 9) // 3)
        if self._is_clock:
            steps = (steps + _DAY / 2) % _DAY - _DAY / 2
        usual = np.sort(steps)[(len(steps) - 1) // 2]
        kept = steps[np.abs(steps) < max(_LONGEST_BURST / (self._unit or 1), 10 * usual)]
        if usual > 0 and np.mean(np.abs(steps - usual) <= 0.51 * usual) > 0.95:
            even = steps[(steps >= 0) & (steps < 1.75 * usual)]
            # Times of arrival are even within a packet too, but most time passes between packets.
            kept = kept if kept.sum() > 3 * even.sum() else even
        self._steps, self._jumps = self._steps + len(kept), self._jumps + len(steps) - len(kept)
        self._falls += int(np.count_nonzero(steps < 0))
        self._span += float(kept.sum())
        self._jitter = max(self._jitter, float(np.ptp(kept)) if len(kept) else 0.0)

    @property
    def _tells_time(self) -> bool:
        """Whether the column is a time axis, unlike, for example, reaction times."""
        return self._span > 0 and self._falls < self._steps / 4

    def rate(self, doubts: Doubts) -> float:
        """Return the roundest rate within the uncertainty that the jitter leaves."""
        if not self._tells_time:
            return 0.0
        period = self._span / self._steps
        if not self._unit and period >= _LONGEST_PERIOD:
            doubts.add("times without a unit may be seconds or milliseconds", self.label)
            return 0.0
        rate = 1 / period / (self._unit or 1)
        error = rate * (self._jitter * (1 + self._jumps) / self._span + 1e-9)
        usual = (float(each) for each in _USUAL_RATES if abs(each / rate - 1) < 0.01)
        roundings = (*usual, *(round(rate, places) for places in range(10)))
        rate = next((near for near in roundings if near and abs(near - rate) <= error), rate)
        if self._jitter > 1.5 * period:
            doubts.add(f"its rate, {rate:.6g} Hz, is estimated from uneven times", self.label)
        return parts.rate_of(rate)

    def check(self, rate: float, doubts: Doubts) -> None:
        """Warn if the times disagree with the rate at which the signals are read."""
        if self._jumps and self._tells_time:
            doubts.add("its rows are read end to end, although their times jump", self.label)
        own = self.rate(Doubts())
        if own and rate and abs(own / rate - 1) > 0.05 + 2 * self._jitter / self._span:
            doubts.add(f"it is read at {rate:g} Hz, although its times give {own:.4g}", self.label)
