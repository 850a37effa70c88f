"""The times in a Persyst header, which follow the regional settings of the PC that wrote it."""

from __future__ import annotations

import re
from bisect import bisect_right
from contextlib import suppress
from datetime import date, datetime, time, timedelta
from itertools import pairwise, product
from typing import NamedTuple

from eegzip.formats import parts
from eegzip.formats.description import Annotation, Segment

_DAY = 86_400
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
# By the separator, the likeliest first. Persyst's own spelling is month/day/year.
_DATE_ORDERS = {"/": ("mdy", "dmy", "ymd"), "-": ("dmy", "mdy", "ymd"), ".": ("dmy", "ymd")}
_CLOCK = re.compile(r"(\d\d?)[:.](\d\d)(?:[:.](\d\d)(?:[.,](\d+))?)?\s*(?:([ap])\.?\s?m\.?)?", re.I)
_SAMPLE_TIME = re.compile(r"(\d{1,15})\s*=\s*(\d{1,12}(?:[.,](\d*))?)")
# A comment is its onset, duration, state, type and text. Either time may have a decimal comma.
_SECONDS = r"[-+]?\d+,\d+", r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d\d?)?"
_COMMENTS = [
    re.compile(rf"({onset})\s*,\s*({duration})\s*,\s*(-?\d*)\s*,\s*-?\d*\s*,(.*)")
    for onset, duration in product(_SECONDS, repeat=2)
]
_CLOCK_DRIFT = 1e-4  # between an amplifier and a PC
_LONGEST_STEP_BACK = 3700  # as when summer time ends; a longer one has passed midnight


class Stamp(NamedTuple):
    """A line of [SampleTimes]."""

    sample: int
    seconds: float  # since midnight
    precision: float


def read_stamps(lines: list[str], faults: list[str]) -> list[Stamp]:
    stamps = []
    for line in lines:
        if found := _SAMPLE_TIME.fullmatch(line):
            stamps.append(Stamp(int(found[1]), parts.number(found[2]), 0.1 ** len(found[3] or "")))
        else:
            faults.append(f"the sample time {line!r} cannot be read, and is left out")
    return sorted(stamps)


def find_segments(
    stamps: list[Stamp], rate: float, samples: int, faults: list[str]
) -> list[Segment]:
    """Return the continuous parts. A clip may keep stamps past its end, which are ignored."""
    firsts, paused = {0: 0}, 0  # for each stretch's first sample, the pauses before it, in samples
    for earlier, later in pairwise(stamp for stamp in stamps if stamp.sample < samples):
        elapsed = (later.sample - earlier.sample) / rate
        pause = later.seconds - earlier.seconds - elapsed
        if pause < -_LONGEST_STEP_BACK:
            pause = (pause + _LONGEST_STEP_BACK) % _DAY - _LONGEST_STEP_BACK
        precision = min(earlier.precision, later.precision)
        if abs(pause) < 0.99 * max(precision, 1 / rate, _CLOCK_DRIFT * elapsed):
            continue
        if pause < 0 or not elapsed:
            faults.append(f"the clock jumps by {pause:g} s at sample {later.sample:,}; left out")
        else:
            firsts[later.sample] = paused = paused + round(pause * rate)
    return [
        Segment((first + firsts[first]) / rate, first, end - first)
        for first, end in pairwise([*firsts, samples])
    ]


def read_comments(
    lines: list[str], segments: list[Segment], rate: float, has_commas: bool, faults: list[str]
) -> tuple[Annotation, ...]:
    """Return the comments as annotations, adding the pauses that their times leave out."""
    starts = [segment.first_record / rate for segment in segments]

    def paused(seconds: float) -> float:
        number = bisect_right(starts, seconds) - 1
        return segments[number].onset - starts[number] if number > 0 else 0.0

    annotations = []
    for line in lines:
        readings = [found for pattern in _COMMENTS if (found := pattern.fullmatch(line))]
        if not readings:
            faults.append(f"the comment {line!r} cannot be read, and is left out")
            continue
        best = max(readings, key=lambda found: found[3] == "0")  # the usual state
        onset, duration = parts.number(best[1]), parts.number(best[2])
        if readings[1:] and not (has_commas and best.re is _COMMENTS[0]):
            faults.append(
                f"the commas in the comment {line!r} are ambiguous; "
                f"it is read as {duration:g} s from {onset:g} s"
            )
        inside = max(paused(onset + duration - 1e-9) - paused(onset), 0)
        annotations.append(Annotation(onset + paused(onset), duration + inside, best[4]))
    return tuple(annotations)


def read_start(
    patient: dict[str, str], first_time: float | None, has_commas: bool, faults: list[str]
) -> datetime | None:
    """Return the start from TestTime, with the fraction of a second from `first_time`."""
    day, clock = patient.get("testdate", ""), patient.get("testtime", "")
    if not re.search(r"[^\W0]", day + clock):  # both were wiped
        return None
    dates, time_of_day = _dates(day), _time(clock)
    if not dates or time_of_day is None:
        faults.append(f"TestDate {day!r} with TestTime {clock!r} cannot be read; there is no start")
        return None
    if dates[1:] and (has_commas or "/" not in day):
        faults.append(f"TestDate {day!r} is ambiguous, and is read as {dates[0]}")
    start = datetime.combine(dates[0], time_of_day)
    if not first_time:  # some programs count from 0, and not from midnight
        return start
    since_midnight = (start - datetime.combine(dates[0], time())).total_seconds()
    shift = (first_time - since_midnight + _DAY / 2) % _DAY - _DAY / 2
    if abs(shift) <= 1:
        return start + timedelta(seconds=shift)
    faults.append(f"[SampleTimes] starts {shift:g} s from TestTime, which is used as the start")
    return start


def _dates(text: str) -> list[date]:
    """Return every date that the text may mean, the likeliest first."""
    cells = re.findall(r"\d+|[a-z]+", re.sub(r"^(\d{4})(\d\d)(\d\d)$", r"\1-\2-\3", text.lower()))
    separator = next((letter for letter in text if letter in _DATE_ORDERS), "-")
    is_named = not "".join(cells).isdecimal()
    dates = []
    for order in ("dmy", "mdy", "ymd") if is_named else _DATE_ORDERS[separator]:
        with suppress(ValueError, OverflowError):
            day, month, year = (dict(zip(order, cells, strict=True))[key] for key in "dmy")
            number = _MONTHS.index(month[:3]) + 1 if is_named else int(month)
            full_year = datetime.strptime(year, "%y" if len(year) == 2 else "%Y").year
            if 1800 <= full_year < 9999:
                dates.append(date(full_year, number, int(day)))
    return dates[:1] if is_named else [*dict.fromkeys(dates)]


def _time(text: str) -> time | None:
    if found := _CLOCK.fullmatch(text):
        hour, minute, second, fraction, half = found.groups("")
        hours = int(hour) % 12 + 12 * (half in "pP") if half and int(hour) <= 12 else int(hour)
        with suppress(ValueError):
            return time(hours, int(minute), int(second or 0), int(fraction[:6].ljust(6, "0")))
    return None
