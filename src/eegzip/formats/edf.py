"""The layout of EDF and BDF files."""

from __future__ import annotations

import itertools
import math
import re
from collections.abc import Iterator
from decimal import Decimal
from functools import partial

from eegzip.edf_io import edf_header as edf
from eegzip.edf_io.annotations import parse
from eegzip.formats.description import Annotation, Description, Signal, Timeline, calibrate
from eegzip.formats.doubts import NO_CALIBRATION, NO_ONSET, NO_RATE, NO_START, Doubts
from eegzip.layout.files import Files
from eegzip.layout.model import BYTES, INT16, INT24, Field, Layout, Member, Region, merge_fields

_NO_STAMP = "data records without a time stamp are assumed to follow the one before"
_UNDECLARED_GAP = "it is not marked as discontinuous, so it reads end to end despite a gap before"
# EDF's version field, and then a number, but no date such as 24.12.26.
_LIKE_A_ROW = re.compile(rb"(?!.*\d\.\d\d\.\d) *0 *[-+.,;\t\r\n\d]", re.S)


def matches(start: bytes, files: Files) -> bool:
    """Recognise EDF or BDF, but not a text table that begins like EDF's version field."""
    if _LIKE_A_ROW.match(start) and files.size(files.main):
        from eegzip.formats import table

        if table.matches(start, files):
            return False
    return edf.count_signals(start) is not None or edf.has_known_version(start)


def companions(files: Files) -> list[str]:
    return []


def describe(files: Files) -> Description:
    count = edf.count_signals(files.read(files.main, 0, edf.FIXED_BYTES))
    head = files.read(files.main, 0, edf.header_size(count or 0))
    header = edf.parse_header(head)
    size = files.size(files.main)
    data_size = None if size is None else size - header.size

    sample_type = INT24 if header.sample_bytes == 3 else INT16
    fields = merge_fields(
        [
            Field(BYTES, signal.samples * header.sample_bytes)
            if signal.holds_annotations
            else Field(sample_type, signal.samples)
            for signal in header.signals
        ]
    )
    regions = (Region(header.size, data_size, fields),) if fields else ()

    # Exporters leave the count at -1 when a recording is cut short, so the file size decides.
    records, rest = divmod(data_size or 0, header.record_size) if fields else (0, data_size or 0)
    ordinary = [signal for signal in header.signals if not signal.holds_annotations]
    numbers = itertools.count()
    return Description(
        Layout(header.variant, (Member(files.main, size, head, regions),)),
        tuple(_signal(s, header, records) for s in ordinary),
        records,
        header.record_seconds,
        header.start,
        _header_warnings(header) + (() if size is None else _size_warnings(header, records, rest)),
        tuple(next(numbers) if signal.samples else None for signal in ordinary),
        partial(_read_timeline, header, records),
        declared_records=header.declared_records or 0,
        may_have_delay=True,
        may_have_gaps=header.variant.endswith("+D"),
    )


def _read_timeline(header: edf.Header, records: int, files: Files) -> Timeline:
    annotations, doubts = [], Doubts()
    onsets: list[Decimal] = []
    step = Decimal(repr(header.record_seconds))
    for record, columns in enumerate(_annotation_bytes(header, records, files), 1):
        entries = [list(parse(data)) for data in columns]
        stamp = entries[0][0].onset if entries[0] and not entries[0][0].text else None
        if stamp is None:
            doubts.add(_NO_STAMP, f"record {record}")
            stamp = onsets[-1] + step if onsets else Decimal(0)
        onsets.append(stamp)
        for onset, duration, text in itertools.chain(*entries):
            if onset is None:
                doubts.add(NO_ONSET, text)
            elif text:
                seconds = doubts.duration(duration, text)
                annotations.append(Annotation(float(onset - onsets[0]), seconds, text))
    times = tuple(float(onset - onsets[0]) for onset in onsets)
    if step and not header.variant.endswith("+D"):
        late = (n for n, onset in enumerate(onsets) if abs(onset - onsets[0] - n * step) > step / 2)
        if record := next(late, 0):
            doubts.add(_UNDECLARED_GAP, f"record {record + 1}")
    return Timeline(tuple(annotations), times, float(onsets[0]) if onsets else 0.0, doubts.warnings)


def _annotation_bytes(header: edf.Header, records: int, files: Files) -> Iterator[list[bytes]]:
    """Yield, for each record, the content of each annotation signal."""
    places, size = [], 0
    for signal in header.signals:
        if signal.holds_annotations and signal.samples:
            places.append((size, signal.samples * header.sample_bytes))
        size += signal.samples * header.sample_bytes
    for start in range(header.size, header.size + records * size, size) if places else ():
        yield [files.read(files.main, start + offset, length) for offset, length in places]


def _signal(signal: edf.SignalHeader, header: edf.Header, records: int) -> Signal:
    return Signal(
        signal.label,
        # In decimal, so that 55 samples in 0.55 s are exactly 100 Hz.
        float(signal.samples / Decimal(repr(header.record_seconds or math.inf))),
        signal.samples * records,
        signal.unit,
        *(_calibration(signal) or (1.0, 0.0)),
        signal.digital_min,
        signal.digital_max,
    )


def _calibration(signal: edf.SignalHeader) -> tuple[float, float] | None:
    physical = signal.physical_min, signal.physical_max
    return calibrate(physical, (signal.digital_min, signal.digital_max))


def _header_warnings(header: edf.Header) -> tuple[str, ...]:
    doubts = Doubts()
    sampled = [s for s in header.signals if s.samples and not s.holds_annotations]
    if header.start is None:
        doubts.add(NO_START)
    if sampled and not header.record_seconds:
        doubts.add(NO_RATE, "duration of a data record")
    if header.variant.endswith("+D") and not any(s.holds_annotations for s in header.signals):
        doubts.add("it is marked as discontinuous, but has no time stamps, so it reads end to end")
    for signal in sampled:
        if not _calibration(signal):
            doubts.add(NO_CALIBRATION, signal.label)
    return doubts.warnings


def _size_warnings(header: edf.Header, records: int, rest: int) -> tuple[str, ...]:
    declared = header.declared_records
    if rest and declared == records:
        return (f"the last record is followed by {rest:,} extra byte(s), which are kept",)
    if declared == records:
        return ()
    said = "no record count" if declared is None else f"{declared:,} records"
    cut = f" and a cut-off one of {rest:,} bytes, which is kept" if rest else ""
    return (f"the header gives {said}, but the file holds {records:,}{cut}",)
