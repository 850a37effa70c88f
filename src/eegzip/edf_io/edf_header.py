"""Parses the EDF header. Only the signal count and the samples per record must be valid."""

from __future__ import annotations

import math
import re
from dataclasses import dataclass
from datetime import datetime

from eegzip.dates import parse_start
from eegzip.errors import InputError
from eegzip.text import decode_field

FIXED_BYTES = 256
BYTES_PER_SIGNAL = 256

_FIXED_FIELDS = {
    "version": slice(0, 8),
    "patient": slice(8, 88),
    "recording": slice(88, 168),
    "date": slice(168, 176),
    "time": slice(176, 184),
    "header_bytes": slice(184, 192),
    "reserved": slice(192, 236),
    "records": slice(236, 244),
    "record_seconds": slice(244, 252),
    "signals": slice(252, 256),
}
# Each field stands once for every signal before the next field begins.
_SIGNAL_FIELDS = {
    "label": 16,
    "transducer": 80,
    "unit": 8,
    "physical_min": 8,
    "physical_max": 8,
    "digital_min": 8,
    "digital_max": 8,
    "prefilter": 80,
    "samples": 8,
    "reserved": 32,
}
_ANNOTATION_LABELS = ("edf annotations", "bdf annotations")
_BDF_FIRST_BYTE = 0xFF
# The specification reads two-digit years as 1985 to 2084.
_FIRST_YEAR = 1985
_FULL_YEAR = re.compile(rb"Startdate \d\d?-[A-Z]{3}-(\d{4})\b", re.I)


@dataclass(frozen=True)
class SignalHeader:
    """One signal's header fields. A limit that is not a number is None."""

    label: str
    unit: str
    physical_min: float | None
    physical_max: float | None
    digital_min: float | None
    digital_max: float | None
    samples: int  # in one record

    @property
    def holds_annotations(self) -> bool:
        return self.label.lower() in _ANNOTATION_LABELS


@dataclass(frozen=True)
class Header:
    variant: str  # EDF, EDF+C, EDF+D, BDF, BDF+C or BDF+D
    start: datetime | None
    declared_records: int | None
    record_seconds: float  # 0 where the field is unusable
    signals: tuple[SignalHeader, ...]

    @property
    def sample_bytes(self) -> int:
        return 3 if self.variant.startswith("BDF") else 2

    @property
    def size(self) -> int:
        # The header's own size field is wrong in some exports, and redundant in all.
        return header_size(len(self.signals))

    @property
    def record_size(self) -> int:
        return self.sample_bytes * sum(signal.samples for signal in self.signals)


def header_size(signals: int) -> int:
    return FIXED_BYTES + BYTES_PER_SIGNAL * signals


def count_signals(start: bytes) -> int | None:
    """The signal count, if `start` looks like the beginning of an EDF or BDF file.

    Exporters misuse the version field, so the numeric fields are evidence too.
    """
    if len(start) < FIXED_BYTES:
        return None
    signals = _whole_number(start[_FIXED_FIELDS["signals"]])
    if signals is None or signals < 0:
        return None
    others = [_number(start[_FIXED_FIELDS[key]]) for key in ("records", "record_seconds")]
    size = _whole_number(start[_FIXED_FIELDS["header_bytes"]])
    dated = _start(start) is not None
    if has_known_version(start) or size == header_size(signals) or (dated and None not in others):
        return signals
    return None


def has_known_version(start: bytes) -> bool:
    version = start[_FIXED_FIELDS["version"]]
    return version == b"\xffBIOSEMI" or (len(version) == 8 and version.strip(b" \0") == b"0")


def parse_header(data: bytes) -> Header:
    """Parse the header at the start of `data`."""
    count = count_signals(data)
    if count is None:
        if len(data) < FIXED_BYTES:
            raise InputError(f"the EDF header is cut short: {len(data)} of {FIXED_BYTES} bytes")
        raise InputError("the EDF header's signal count is not a number")
    if len(data) < header_size(count):
        raise InputError(f"the EDF header is cut short: {len(data)} of {header_size(count)} bytes")
    family = "BDF" if data[0] == _BDF_FIRST_BYTE else "EDF"
    mark = _text(data[_FIXED_FIELDS["reserved"]]).upper()
    return Header(
        variant=family + mark[3:5] if mark[1:5] in ("DF+C", "DF+D") else family,
        start=_start(data),
        declared_records=_whole_number(data[_FIXED_FIELDS["records"]]),
        record_seconds=max(_number(data[_FIXED_FIELDS["record_seconds"]]) or 0.0, 0.0),
        signals=tuple(_signal(data, count, index) for index in range(count)),
    )


def _signal(data: bytes, count: int, index: int) -> SignalHeader:
    fields, offset = {}, FIXED_BYTES
    for key, width in _SIGNAL_FIELDS.items():
        fields[key] = data[offset + index * width : offset + (index + 1) * width]
        offset += count * width
    samples = _whole_number(fields["samples"])
    if samples is None or samples < 0:
        raise InputError(
            f"the EDF header gives signal {index} {_text(fields['samples'])!r} samples per record"
        )
    return SignalHeader(
        _text(fields["label"]),
        _text(fields["unit"]),
        _number(fields["physical_min"]),
        _number(fields["physical_max"]),
        _number(fields["digital_min"]),
        _number(fields["digital_max"]),
        samples,
    )


def _text(field: bytes) -> str:
    # A C program that ends a string with NUL leaves whatever was in its buffer behind it.
    return decode_field(field.lstrip(b" \0").partition(b"\0")[0].rstrip(b" "))


def _number(field: bytes) -> float | None:
    try:
        value = float(_text(field).replace(",", "."))
    except ValueError:
        return None
    return value if math.isfinite(value) else None


def _whole_number(field: bytes) -> int | None:
    value = _number(field)
    return int(value) if value is not None and value.is_integer() else None


def _start(data: bytes) -> datetime | None:
    """Parse the start date and time with any separators, or else in a common date format."""
    stamp = data[_FIXED_FIELDS["date"]] + b"." + data[_FIXED_FIELDS["time"]]
    try:
        day, month, hour, minute, second = (int(stamp[i : i + 2]) for i in (0, 3, 9, 12, 15))
        year = _year(stamp[6:8], data[_FIXED_FIELDS["recording"]])
        return datetime(year, month, day, hour, minute, second)
    except ValueError:
        date, time = (_text(data[_FIXED_FIELDS[key]]) for key in ("date", "time"))
        return parse_start(date, time, first_year=_FIRST_YEAR)


def _year(short: bytes, recording: bytes) -> int:
    """Return the full year, which EDF+ repeats. After 2084, the short field reads "yy"."""
    full = _FULL_YEAR.match(recording)
    if full and (short.lower() == b"yy" or int(short) == int(full[1]) % 100):
        return int(full[1])
    return _FIRST_YEAR + (int(short) - _FIRST_YEAR) % 100
