"""PhysioNet's WFDB: a text header that names signal files."""

from __future__ import annotations

import re
from contextlib import suppress
from datetime import datetime
from itertools import groupby
from typing import NamedTuple

from eegzip.container.limits import MAX_SIGNALS
from eegzip.errors import InputError
from eegzip.formats import parts
from eegzip.formats.description import Description, Files, Signal, Weave
from eegzip.formats.parts import UnmodelledError
from eegzip.layout import model
from eegzip.layout.model import INT12, Field, Layout, Member, Region, merge_fields
from eegzip.text import decode_document

_TYPES = {16: "<i2", 24: "<i3", 32: "<i4", 61: ">i2", 80: "<u1", 160: "<u2"}
_PACKED = 212
_ALL_FORMATS = (0, 8, 16, 24, 32, 61, 80, 160, 212, 310, 311, 508, 516, 524)
_NO_FILE, _NO_FORMAT = "~", 0
_DEFAULT_RATE, _DEFAULT_GAIN = 250.0, 200.0
_LONGEST_HEADER = 1 << 20

_RECORD = re.compile(
    r"[^\s/]+(/\d+)?\s+(\d{1,5})(?:\s+([\d.,eE+-]+)\S*(?:\s+(\d{1,18}))?(?:\s.*)?)?"
)
_START = re.compile(r"\s(\d\d?):(\d\d?):(\d\d?)(?:\.(\d*))?\s+(\d\d?)/(\d\d?)/(\d{4})\b")
_SIGNAL = re.compile(
    r"(\S+)\s+(\d{1,18})(?:x(\d{1,9}))?(?::(\d{1,9}))?(?:\+(\d{1,12}))?(\s.*)?", re.I
)
# A gain, then resolution, zero, first value, checksum and block size.
_FULL_LINE = re.compile(r"\s+[-+.\d]\S*(\s+-?\d+){5}(\s|$)")
_GAIN = re.compile(r"([^(/]*)(?:\(([^)]*)\))?(?:/(.*))?")


class _Line(NamedTuple):
    file: str
    format: int
    per_frame: int
    skew: int
    offset: int
    rest: str

    @property
    def is_stored(self) -> bool:
        return self.file != _NO_FILE and self.format != _NO_FORMAT


class _Header(NamedTuple):
    record: str
    is_segmented: bool
    rate: float
    frames: int  # 0: as many as the files hold
    lines: list[_Line]
    start: datetime | None


def matches(start: bytes, files: Files) -> bool:
    """Two lines of words and numbers are weak evidence. Unless the name ends in .hea, the files
    must be there, and the text must be what WFDB's own tools would write."""
    if not re.match(r"\s*(#|\S+\s+\d)", decode_document(start)) or not (header := _parse(files)):
        return False
    if files.main.lower().endswith(".hea"):
        return True
    is_named_so = files.main.casefold().startswith(f"{header.record}.hea".casefold())
    is_strict = all(
        line.format in _ALL_FORMATS and (is_named_so or _FULL_LINE.match(line.rest))
        for line in header.lines
    )
    named = [line.file for line in header.lines if line.file != _NO_FILE]
    return bool(named) and is_strict and all(map(files.find, named))


def companions(files: Files) -> list[str]:
    header = _parse(files)
    named = dict.fromkeys(line.file for line in header.lines) if header else {}
    return parts.need_companions(files, [name for name in named if name != _NO_FILE])


def describe(files: Files) -> Description:
    header, names = _parse(files), companions(files)
    if header is None:
        raise InputError("the WFDB header cannot be read")
    try:
        return _describe(files, header, names)
    except UnmodelledError as cause:
        return parts.unmodelled(files, "WFDB", [files.main, *names], str(cause))


def _parse(files: Files) -> _Header | None:
    text = decode_document(files.read(files.main, 0, _LONGEST_HEADER))
    lines = [line for line in map(str.strip, text.split("\n")) if line and line[0] != "#"]
    if not lines or not (record := _RECORD.fullmatch(lines[0])):
        return None
    count = 0 if record[1] else int(record[2])
    found = [match for match in map(_SIGNAL.fullmatch, lines[1 : 1 + count]) if match]
    if len(found) < count:
        return None
    signals = [
        _Line(m[1], int(m[2]), int(m[3] or 1) or 1, int(m[4] or 0), int(m[5] or 0), m[6] or "")
        for m in found
    ]
    rate = parts.rate_of(record[3]) or _DEFAULT_RATE
    name, frames = lines[0].split()[0], int(record[4] or 0)
    return _Header(name, bool(record[1]), rate, frames, signals, _start(lines[0]))


def _start(record_line: str) -> datetime | None:
    """A time of day without a date is no start."""
    if found := _START.search(record_line):
        hour, minute, second, day, month, year = map(int, found.group(1, 2, 3, 5, 6, 7))
        microsecond = int((found[4] or "").ljust(6, "0")[:6])
        with suppress(ValueError):
            return datetime(year, month, day, hour, minute, second, microsecond)
    return None


class _Stored(NamedTuple):
    """Where a signal lies."""

    number: int | None = None
    missing: int | None = None
    weave: Weave = Weave(1, 0, 0)


def _describe(files: Files, header: _Header, names: list[str]) -> Description:
    if header.is_segmented:
        raise UnmodelledError("it only lists segments, which are recordings of their own")
    in_files = [line for line in header.lines if line.is_stored]
    groups = [list(lines) for _, lines in groupby(in_files, lambda line: line.file)]
    if len(groups) != len(names) or not groups:
        raise UnmodelledError("its signals are in no files, or not grouped by file")
    members, counts, found = [parts.text_member(files, files.main)], [], []
    warnings: tuple[str, ...] = ()
    number = 0
    for name, lines in zip(names, groups, strict=True):
        fields, size = _fields(lines), parts.size_of(files, name)
        offset, bits = min(lines[0].offset, size), fields[0].type.bits
        members.append(Member(name, size, b"", (region := Region(offset, size - offset, fields),)))
        held, rest = divmod((size - offset) * 8, bits * sum(line.per_frame for line in lines))
        counts.append(held)
        warnings += parts.shortfall(name, header.frames, held, rest // 8)
        for line in lines:
            columns = line.per_frame if region.signals > len(lines) else 1
            weave = Weave(columns, line.skew * line.per_frame, held * line.per_frame)
            found.append(_Stored(number, -(1 << (bits - 1)), weave))
            number += columns
    frames, rest_found = min(*counts, header.frames or counts[0]), iter(found)
    stored = [next(rest_found) if line.is_stored else _Stored() for line in header.lines]
    is_woven = any(each.weave.columns > 1 or each.weave.skipped for each in stored)
    return Description(
        Layout("WFDB", tuple(members)),
        tuple(
            _signal(line, place, header.rate, frames if line.is_stored else 0)
            for place, line in enumerate(header.lines)
        ),
        frames,
        1 / header.rate,
        header.start,
        warnings,
        tuple(each.number for each in stored),
        missing=tuple(each.missing for each in stored),
        zeros=tuple(parts.number(_words(line)[2]) for line in header.lines),
        weaves=tuple(each.weave for each in stored) if is_woven else (),
        is_offset_binary=True,
    )


def _fields(lines: list[_Line]) -> tuple[Field, ...]:
    code, per_frame = lines[0].format, sum(line.per_frame for line in lines)
    if any(line.format != code for line in lines):
        raise UnmodelledError("its signals differ in format within a file")
    if code == _PACKED and all(line.per_frame % 2 == 0 for line in lines):
        return tuple(Field(INT12, line.per_frame) for line in lines)
    if code == _PACKED and per_frame <= MAX_SIGNALS:
        # Signals may share bytes, so each place in a frame counts as a signal of the layout.
        # An odd count of them fills whole bytes only with every second frame.
        return (Field(INT12, 1 + per_frame % 2, per_frame),)
    if not (kind := model.sample_type(_TYPES.get(code, ""))):
        raise UnmodelledError(f"eegzip does not model this use of WFDB format {code}")
    return merge_fields([Field(kind, line.per_frame) for line in lines])


def _words(line: _Line) -> list[str]:
    """Gain, resolution, zero, first value, checksum, block size and label; each may be left out."""
    return [*line.rest.split(maxsplit=6), *[""] * 7]


def _signal(line: _Line, number: int, rate: float, frames: int) -> Signal:
    words = _words(line)
    scale = _GAIN.match(words[0])
    gain, baseline, unit = scale.groups() if scale else ("", "", "")
    steps, zero = parts.number(gain) or _DEFAULT_GAIN, parts.number(words[2])
    half = 2.0 ** min(parts.number(words[1]), 32) / 2
    return Signal(
        words[6] or str(number),
        rate * line.per_frame,
        frames * line.per_frame,
        unit or "mV",
        1 / steps,
        -parts.number(baseline, zero) / steps,
        *((zero - half, zero + half - 1) if half >= 1 else (None, None)),
    )
