"""The layout of EDF and BDF files."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator
from decimal import Decimal
from functools import partial

from eegzip.edf_io import edf_header as edf
from eegzip.edf_io.annotations import parse
from eegzip.formats.description import Annotation, Description, Files, Signal, Timeline, calibrate
from eegzip.layout.model import BYTES, INT16, INT24, Field, Layout, Member, Region, merge_fields


def matches(start: bytes, files: Files) -> bool:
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
        () if size is None else _warnings(header, records, rest),
        tuple(next(numbers) if signal.samples else None for signal in ordinary),
        partial(_read_timeline, header, records),
        declared_records=header.declared_records or 0,
        may_have_delay=True,
        may_have_gaps=header.variant.endswith("+D"),
    )


def _read_timeline(header: edf.Header, records: int, files: Files) -> Timeline:
    annotations, onsets = [], []
    step = Decimal(repr(header.record_seconds))
    for columns in _annotation_bytes(header, records, files):
        entries = [list(parse(data)) for data in columns]
        if entries[0] and not entries[0][0].text:
            onsets.append(entries[0][0].onset)
        else:
            onsets.append(onsets[-1] + step if onsets else Decimal(0))
        annotations += [
            Annotation(float(entry.onset - onsets[0]), entry.duration, entry.text)
            for entry in itertools.chain(*entries)
            if entry.text
        ]
    times = tuple(float(onset - onsets[0]) for onset in onsets)
    return Timeline(tuple(annotations), times, float(onsets[0]) if onsets else 0.0)


def _annotation_bytes(header: edf.Header, records: int, files: Files) -> Iterator[list[bytes]]:
    """For each record, the content of each annotation signal."""
    places, size = [], 0
    for signal in header.signals:
        if signal.holds_annotations and signal.samples:
            places.append((size, signal.samples * header.sample_bytes))
        size += signal.samples * header.sample_bytes
    for start in range(header.size, header.size + records * size, size) if places else ():
        yield [files.read(files.main, start + offset, length) for offset, length in places]


def _signal(signal: edf.SignalHeader, header: edf.Header, records: int) -> Signal:
    digital = signal.digital_min, signal.digital_max
    return Signal(
        signal.label,
        # In decimal, so that 55 samples in 0.55 s are exactly 100 Hz.
        float(signal.samples / Decimal(repr(header.record_seconds or math.inf))),
        signal.samples * records,
        signal.unit,
        *calibrate((signal.physical_min, signal.physical_max), digital),
        *digital,
    )


def _warnings(header: edf.Header, records: int, rest: int) -> tuple[str, ...]:
    declared = header.declared_records
    if rest and declared == records:
        return (f"the last record is followed by {rest:,} extra byte(s), which are kept",)
    if declared == records:
        return ()
    said = "no record count" if declared is None else f"{declared:,} records"
    cut = f" and a cut-off one of {rest:,} bytes, which is kept" if rest else ""
    return (f"the header gives {said}, but the file holds {records:,}{cut}",)
