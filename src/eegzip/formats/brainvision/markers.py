"""BrainVision's marker file, which has the events and the start time."""

from __future__ import annotations

import math
import re
from contextlib import suppress
from datetime import datetime, timedelta
from typing import NamedTuple

from eegzip.dates import parse_start
from eegzip.formats import ini, parts
from eegzip.formats.description import Annotation
from eegzip.formats.doubts import NO_ONSET, NO_START, Doubts
from eegzip.layout.files import Files

# The date should have 20 digits, but some writers leave out the microseconds.
_DIGITS = re.compile(r"(\d{4})(\d\d)(\d\d)(\d\d)(\d\d)(\d\d)(\d{6}|\d{3})?")
_SPELT_OUT = re.compile(r"(.+?)[\sT]+(\d\d?:.*)")


class Markers(NamedTuple):
    annotations: tuple[Annotation, ...] = ()
    start: datetime | None = None
    warnings: tuple[str, ...] = ()
    segments: tuple[int, ...] = ()  # the sample of each "New Segment"


def split_cells(entry: str) -> list[str]:
    """Split a channel's or a marker's entry into fields. Missing ones at the end are empty."""
    return [cell.replace("\\1", ",") for cell in entry.split(",")] + [""] * 6


def read_markers(files: Files, name: str, rate: float) -> Markers:
    sections, doubts = ini.read_lines(files, name), Doubts(name)
    if "marker infos" not in sections:
        doubts.add("there is no [Marker Infos] section, so it gives no events and no start time")
    keys = ini.as_keys(sections["marker infos"])
    if absent := next((n for n in range(1, len(keys) + 1) if f"mk{n}" not in keys), 0):
        doubts.add("the numbering has a gap, so markers may be missing", f"Mk{absent}")
    annotations: list[Annotation] = []
    segments: list[int] = []
    start = None
    for line in sections["marker infos"]:
        kind, text, position, size, _, date, *_ = split_cells(line.partition("=")[2])
        kind, sample = " ".join(kind.split()), parts.number(position, math.nan) - 1
        if math.isnan(sample) or not rate:
            doubts.add(NO_ONSET, line)
            continue
        is_segment = kind.lower() == "new segment"
        segments += [int(sample)] if is_segment else []
        if is_segment and len(segments) == 1:
            start = _start(date.strip(), max(sample, 0) / rate, doubts)
            if not annotations and sample <= 0:
                continue  # it only dates the recording
        elif date.strip() and not is_segment:
            doubts.add("markers with a date or a stray comma may be misread", line)
        duration = doubts.duration(size.strip(), line)
        annotations.append(Annotation(sample / rate, duration / rate, f"{kind}/{text}"))
    return Markers(tuple(annotations), start, doubts.warnings, tuple(segments))


def _start(date: str, onset: float, doubts: Doubts) -> datetime | None:
    """Return the start time, from the `date` at `onset`. A date of zeros means none."""
    moment = None
    if found := _DIGITS.fullmatch(date):
        moment = parse_start(found.expand(r"\1-\2-\3"), found.expand(r"\4:\5:\6.\7"))
    elif found := _SPELT_OUT.fullmatch(date):
        moment = parse_start(found[1], found[2])
    with suppress(OverflowError):
        if moment:
            return moment - timedelta(seconds=onset)
    if date.strip("0"):
        doubts.add(NO_START, date)
    return None
