"""GDF 1 and 2: EDF's records with a binary header, any sample type and a table of events."""

from __future__ import annotations

import math
import re
import struct
from contextlib import suppress
from datetime import datetime, timedelta
from functools import partial
from typing import Any

from eegzip.errors import InputError
from eegzip.formats import parts
from eegzip.formats.description import Annotation, Description, Signal, Timeline, calibrate
from eegzip.formats.doubts import NO_CALIBRATION, NO_RATE, NO_START, Doubts
from eegzip.layout.files import Files
from eegzip.layout.model import Field, Layout, Member, Region, merge_fields, sample_type

_BLOCK = 256  # the fixed header, and each signal's share of the rest
_TYPES = {
    1: "<i1",
    2: "<u1",
    3: "<i2",
    4: "<u2",
    5: "<i4",
    6: "<u4",
    16: "<f4",
    17: "<f8",
    279: "<i3",
}
_UNIT_CODES = {512: "", 4256: "V", 4274: "mV", 4275: "uV", 4276: "nV"}  # of ISO 11073-10101
# From these versions on: the second header layout, the event count first, a float for the duration.
_SECOND_LAYOUT, _COUNT_FIRST, _FLOAT_DURATION = 1.9, 1.94, 2.21
_EVENT_BYTES = {1: 6, 3: 12, 5: 14, 7: 20}  # by the table's mode
_NO_TABLE = "what follows its last record is not an event table, and is not read"


def matches(start: bytes, files: Files) -> bool:
    return bool(re.match(rb"GDF \d\.\d\d", start))


def companions(files: Files) -> list[str]:
    return []


def describe(files: Files) -> Description:
    head = _head(files, _BLOCK)
    version = float(head[4:8])
    is_second = version >= _SECOND_LAYOUT
    declared, numerator, denominator, count = struct.unpack_from("<qIIH", head, 236)
    head = _head(files, _BLOCK * (count + 1))
    # Version 2 may put a third part between the signals' headers and the records.
    offset = max(len(head), _BLOCK * struct.unpack_from("<H", head, 184)[0] * is_second)
    seconds = numerator / denominator if denominator else 0.0
    if version >= _FLOAT_DURATION:
        seconds = parts.rate_of(struct.unpack_from("<d", head, 244)[0])

    column = partial(_column, head)
    lengths, codes, name = column(216, "I"), column(220, "I"), head[:8].decode()
    kinds = [kind for code in codes if (kind := sample_type(_TYPES.get(code, "")))]
    fields = merge_fields(
        [Field(kind, length) for kind, length in zip(kinds, lengths, strict=False)]
    )
    if len(kinds) < count or not fields:
        return parts.unmodelled(files, name, [files.main], "it has no samples of a supported type")
    size, record = files.size(files.main), sum(field.size for field in fields)
    if size is not None and size < offset:
        raise InputError(f"the GDF header is cut short: {size} of {offset} bytes")
    held = max(declared, 0) if size is None else (size - offset) // record
    records = declared if 0 <= declared <= held else held
    region = Region(offset, None if size is None and declared < 0 else records * record, fields)

    doubts = Doubts()
    if records != declared and size is not None:
        doubts.add(
            f"the header gives {declared:,} records, but the file holds {held:,}; "
            "any events are left out"
        )
    if not seconds:
        doubts.add(NO_RATE, "duration of a data record")
    start = _start(head, is_second)
    if start is None and head[168 : 176 if is_second else 184].strip(b"\0 0"):
        doubts.add(NO_START)
    signals, numbers = _signals(head, is_second, records, seconds, doubts), iter(range(count))
    rate = max(signal.rate for signal in signals) if records == declared else 0
    return Description(
        Layout(name, (Member(files.main, size, head, (region,)),)),
        signals,
        records,
        seconds,
        start,
        doubts.warnings,
        tuple(next(numbers) if length else None for length in lengths),
        partial(_read_events, offset + records * record, version, rate),
        declared_records=declared,
    )


def _column(head: bytes, place: int, code: str) -> tuple[Any, ...]:
    """Read one field of every signal. `place` is its offset if there were only one signal."""
    count = len(head) // _BLOCK - 1
    return struct.unpack_from("<" + code * count, head, _BLOCK + place * count)


def _signals(
    head: bytes, is_second: bool, records: int, seconds: float, doubts: Doubts
) -> tuple[Signal, ...]:
    column, signals = partial(_column, head), []
    labels = [parts.c_string(text) for text in column(0, "16s")]
    units = [parts.c_string(text) for text in column(96, "6s" if is_second else "8s")]
    codes = column(102, "H") if is_second else [0] * len(labels)
    limits = [column(104, "d"), column(112, "d"), *(column(p, "qd"[is_second]) for p in (120, 128))]
    for label, text, code, length, *ends in zip(
        labels, units, codes, column(216, "I"), *limits, strict=True
    ):
        low, high, first, last = (float(end) if math.isfinite(end) else None for end in ends)
        scale, unit = calibrate((low, high), (first, last)), _UNIT_CODES.get(code) or text
        if length and not scale:
            doubts.add(NO_CALIBRATION, label)
        if code not in _UNIT_CODES and code and not text:
            doubts.add("unit codes that eegzip does not know are left out", label)
        rate = length / seconds if seconds else 0.0
        signals.append(
            Signal(label, rate, length * records, unit, *(scale or (1.0, 0.0)), first, last)
        )
    return tuple(signals)


def _head(files: Files, size: int) -> bytes:
    head = files.read(files.main, 0, size)
    if len(head) < size:
        raise InputError(f"the GDF header is cut short: {len(head)} of {size} bytes")
    return head


def _start(head: bytes, is_second: bool) -> datetime | None:
    with suppress(ValueError, OverflowError):
        if not is_second:
            hundredths = int(head[182:184]) if head[182:184].isdigit() else 0
            start = datetime.strptime(head[168:182].decode(), "%Y%m%d%H%M%S")
            return start.replace(microsecond=10_000 * hundredths)
        # Days since the year 0, with 32 bits of fraction.
        return datetime(1, 1, 1) + timedelta(struct.unpack_from("<Q", head, 168)[0] / 2**32 - 367)
    return None


def _read_events(offset: int, version: float, signal_rate: float, files: Files) -> Timeline:
    lead = files.read(files.main, offset, 8)
    if not lead or not signal_rate:
        return Timeline()
    if len(lead) < 8 or lead[0] not in _EVENT_BYTES:
        is_empty = not any(lead) and not files.read(files.main, offset + 8, 1)
        return Timeline(warnings=() if is_empty else (_NO_TABLE,))
    short = int.from_bytes(lead[1:4], "little")
    rate: float
    if version < _COUNT_FIRST:
        rate, count = short, int.from_bytes(lead[4:], "little")
    else:
        rate, count = struct.unpack_from("<f", lead, 4)[0], short
    rate, has_durations = parts.rate_of(rate) or signal_rate, bool(lead[0] & 2)
    size = count * (12 if has_durations else 6)
    if len(table := files.read(files.main, offset + 8, size)) < size:
        raise InputError("the GDF event table is cut short")
    positions, codes = (
        struct.unpack_from(f"<{count}{c}", table, at) for c, at in (("I", 0), ("H", 4 * count))
    )
    durations = struct.unpack_from(f"<{count}I", table, 8 * count) if has_durations else [0] * count
    events = zip(positions, durations, codes, strict=True)
    has_rest = files.read(files.main, offset + 8 + count * _EVENT_BYTES[lead[0]], 1)
    return Timeline(
        tuple(Annotation((at - 1) / rate, n / rate, str(code)) for at, n, code in events),
        warnings=(f"what follows its {count:,} events is not read",) if has_rest else (),
    )
