"""PhysioNet's WFDB: a text header that names signal files."""

from __future__ import annotations

import os
import re
from dataclasses import replace
from datetime import datetime
from itertools import groupby
from typing import NamedTuple

from eegzip.container.limits import MAX_SIGNALS
from eegzip.dates import parse_start
from eegzip.errors import InputError
from eegzip.formats import parts
from eegzip.formats.description import Description, Signal, Weave
from eegzip.formats.doubts import NO_START, Doubts
from eegzip.formats.parts import UnmodelledError
from eegzip.layout import model
from eegzip.layout.files import Files
from eegzip.layout.model import INT12, Field, Layout, Member, Region, merge_fields
from eegzip.text import decode_document

_TYPES = {16: "<i2", 24: "<i3", 32: "<i4", 61: ">i2", 80: "<u1", 160: "<u2"}
_PACKED = 212
_ALL_FORMATS = (0, 8, 16, 24, 32, 61, 80, 160, 212, 310, 311, 508, 516, 524)
_NO_FILE, _NO_FORMAT = "~", 0
_DEFAULT_RATE, _DEFAULT_GAIN = 250.0, 200.0
_LONGEST_HEADER = 1 << 20
_UNCALIBRATED = f"signals without a usable gain get WFDB's default, {_DEFAULT_GAIN:g} steps a unit"

# The name, the counts of segments and of signals, the rate, the count of frames and the start.
_RECORD = re.compile(r"([^\s/]+)(/\d+)?\s+(\d{1,5})(?:\s+([\d.,eE+-]\S*)(?:\s+(\S+)(.*))?)?")
_START = re.compile(r"(\S+(?:\s+[AP]M)?)\s*(.*)", re.I)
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


class _Stored(NamedTuple):
    """Where a signal lies."""

    number: int | None = None
    missing: int | None = None
    weave: Weave = Weave(1, 0, 0)


def matches(start: bytes, files: Files) -> bool:
    """Two lines of words and numbers are weak evidence. Unless the name ends in .hea, the files
    must be there, and the text must be what WFDB's own tools would write."""
    if not re.match(r"\s*(#|\S+\s+\d)", decode_document(start)):
        return False
    try:
        header = _parse(files, Doubts())
    except InputError:
        # A damaged header is no stranger, to be passed over in a folder.
        return _is_named_hea(files) and any(map(_SIGNAL.fullmatch, _read_lines(files)[1:]))
    if _is_named_hea(files):
        return True
    is_named_so = files.main.casefold().startswith(f"{header.record}.hea".casefold())
    is_strict = all(
        line.format in _ALL_FORMATS and (is_named_so or _FULL_LINE.match(line.rest))
        for line in header.lines
    )
    named = [line.file for line in header.lines if line.file != _NO_FILE]
    return bool(named) and is_strict and all(map(files.find, named))


def companions(files: Files) -> list[str]:
    return list(dict.fromkeys(_find_files(files, _parse(files, Doubts())).values()))


def describe(files: Files) -> Description:
    doubts = Doubts()
    header = _parse(files, doubts)
    taken = _find_files(files, header)
    names = list(dict.fromkeys(taken.values()))
    try:
        found = _describe(files, header, names, doubts)
    except UnmodelledError as cause:
        found = parts.unmodelled(files, "WFDB", [files.main, *names], str(cause))
    for named, name in taken.items():
        if _may_be_renamed(files, header, named):
            found = replace(
                found, warnings=found.warnings + parts.renaming_warnings(files, named, name)
            )
    return found


def _is_named_hea(files: Files) -> bool:
    return files.main.lower().endswith(".hea")


def _may_be_renamed(files: Files, header: _Header, named: str) -> bool:
    """Whether the file is called after the record, and the header no longer is."""
    own, its = (os.path.splitext(name)[0].casefold() for name in (files.main, named))
    return _is_named_hea(files) and own != its == header.record.casefold()


def _find_files(files: Files, header: _Header) -> dict[str, str]:
    """Return the real name of each signal file, by the name in the header."""
    named = {
        line.file: _may_be_renamed(files, header, line.file)
        for line in header.lines
        if line.file != _NO_FILE
    }
    return parts.need_companions(files, named)


def _read_lines(files: Files) -> list[str]:
    text = decode_document(files.read(files.main, 0, _LONGEST_HEADER))
    return [line for line in map(str.strip, text.split("\n")) if line and line[0] != "#"]


def _parse(files: Files, doubts: Doubts) -> _Header:
    first, *lines = _read_lines(files) or [""]
    if not (record := _RECORD.fullmatch(first)):
        raise InputError(f"the WFDB header's first line cannot be read: {first[:80]!r}")
    name, segments, signals, frequency, frames, start = record.groups("")
    count = 0 if segments else int(signals)
    if len(lines) < count:
        raise InputError(f"the WFDB header declares {count} signals, but lists {len(lines)}")
    for line in lines[count:]:
        doubts.add(f"lines beyond its {count} signals are ignored", line)
    # A counter's frequency may follow the slash.
    rate = parts.rate_of(frequency.partition("/")[0])
    if not rate:
        doubts.add(f"it gives no usable rate, so WFDB's {_DEFAULT_RATE:g} Hz is assumed", frequency)
    return _Header(
        name,
        bool(segments),
        rate or _DEFAULT_RATE,
        doubts.count(frames, "samples"),
        [_parse_line(line) for line in lines[:count]],
        _start(start.strip(), doubts),
    )


def _parse_line(line: str) -> _Line:
    if not (found := _SIGNAL.fullmatch(line)):
        raise InputError(f"a signal's line in the WFDB header cannot be read: {line[:80]!r}")
    code, per_frame, skew, offset = (int(part or 0) for part in found.group(2, 3, 4, 5))
    return _Line(found[1], code, per_frame or 1, skew, offset, found[6] or "")


def _start(text: str, doubts: Doubts) -> datetime | None:
    """Parse the start, or return None without a date. Old headers fill the date with zeros."""
    time, date = found.groups() if (found := _START.fullmatch(text)) else ("", "")
    start = parse_start(date, time)
    if not start and (date.strip("0/") or time.strip("0123456789:.")):
        doubts.add(NO_START, text)
    return start


def _describe(files: Files, header: _Header, names: list[str], doubts: Doubts) -> Description:
    if header.is_segmented:
        raise UnmodelledError("it only lists segments, which are recordings of their own")
    members, stored, frames = _lay_out(files, header, names, doubts)
    signals = tuple(
        _signal(line, place, header.rate, frames if line.is_stored else 0, doubts)
        for place, line in enumerate(header.lines)
    )
    is_woven = any(each.weave.columns > 1 or each.weave.skipped for each in stored)
    return Description(
        Layout("WFDB", (parts.text_member(files, files.main), *members)),
        signals,
        frames,
        1 / header.rate,
        header.start,
        doubts.warnings,
        tuple(each.number for each in stored),
        missing=tuple(each.missing for each in stored),
        zeros=tuple(parts.number(_words(line)[2]) for line in header.lines),
        weaves=tuple(each.weave for each in stored) if is_woven else (),
        is_offset_binary=True,
    )


def _lay_out(
    files: Files, header: _Header, names: list[str], doubts: Doubts
) -> tuple[list[Member], list[_Stored], int]:
    """Return the signal files, where each signal lies in them, and the number of frames to read."""
    in_files = [line for line in header.lines if line.is_stored]
    groups = [list(lines) for _, lines in groupby(in_files, lambda line: line.file)]
    if len(groups) != len(names) or not groups:
        raise UnmodelledError("its signals are in no files, or not grouped by file")
    members, counts, stored, number = [], [], [], 0
    for name, lines in zip(names, groups, strict=True):
        region, held = _signal_file(files, name, lines, header.frames, doubts)
        members.append(Member(name, files.size(name), b"", (region,)))
        counts.append(held)
        missing = -(1 << (region.fields[0].type.bits - 1))
        for line in lines:
            columns = line.per_frame if region.signals > len(lines) else 1
            weave = Weave(columns, line.skew * line.per_frame, held * line.per_frame)
            stored.append(_Stored(number, missing, weave))
            number += columns
    if not header.frames and max(counts) > min(counts) + 1:
        doubts.add(
            f"its signal files differ in length, so {min(counts):,} samples of each are read"
        )
    in_order = iter(stored)
    by_line = [next(in_order) if line.is_stored else _Stored() for line in header.lines]
    return members, by_line, min(*counts, header.frames or counts[0])


def _signal_file(
    files: Files, name: str, lines: list[_Line], declared: int, doubts: Doubts
) -> tuple[Region, int]:
    """Return where a file's samples lie, and how many whole frames it holds."""
    fields, size = _fields(lines), parts.size_of(files, name)
    offset, frame_bits = (
        min(lines[0].offset, size),
        fields[0].type.bits * sum(line.per_frame for line in lines),
    )
    held, rest_bits = divmod((size - offset) * 8, frame_bits)
    warnings = parts.shortfall(name, declared, held, rest_bits // 8)
    # Skewed signals go on past the last frame, and format 212 may be padded by a sample.
    if held > declared + max(line.skew for line in lines) + (lines[0].format == _PACKED):
        warnings += parts.surplus(name, declared, held)
    for warning in warnings:
        doubts.add(warning)
    return Region(offset, size - offset, fields), held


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
        raise UnmodelledError(f"eegzip cannot interpret this use of WFDB format {code}")
    return merge_fields([Field(kind, line.per_frame) for line in lines])


def _words(line: _Line) -> list[str]:
    """Gain, resolution, zero, first value, checksum, block size and label; each may be left out."""
    return [*line.rest.split(maxsplit=6), *[""] * 7]


def _signal(line: _Line, number: int, rate: float, frames: int, doubts: Doubts) -> Signal:
    words = _words(line)
    scale = _GAIN.fullmatch(words[0])
    gain, baseline, unit = scale.groups("") if scale else (words[0], "", "")
    steps, zero = parts.number(gain) or _DEFAULT_GAIN, parts.number(words[2])
    half = 2.0 ** min(parts.number(words[1]), 32) / 2
    if line.is_stored and not parts.number(gain):
        doubts.add(_UNCALIBRATED, words[6] or str(number))
    for word in (baseline, *words[1:6]):
        if not re.fullmatch(r"([-+]?\d+(\.0*)?)?", word):
            doubts.add(
                "fields that should be whole numbers are in doubt", f"signal {number}: {word}"
            )
    return Signal(
        words[6] or str(number),
        rate * line.per_frame,
        frames * line.per_frame,
        unit or "mV",
        1 / steps,
        -parts.number(baseline, zero) / steps,
        *((zero - half, zero + half - 1) if half >= 1 else (None, None)),
    )
