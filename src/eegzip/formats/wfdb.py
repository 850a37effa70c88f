"""PhysioNet's WFDB: a text header that names signal files."""

from __future__ import annotations

import re
from itertools import groupby
from typing import NamedTuple

from eegzip.errors import InputError
from eegzip.formats import parts
from eegzip.formats.description import Description, Files, Signal
from eegzip.formats.parts import UnmodelledError
from eegzip.layout import model
from eegzip.layout.model import INT12, Field, Layout, Member, Region, merge_fields
from eegzip.text import decode_document

_TYPES = {16: "<i2", 24: "<i3", 32: "<i4", 61: ">i2", 80: "<u1", 160: "<u2"}
_PACKED = 212
_ALL_FORMATS = (0, 8, 16, 24, 32, 61, 80, 160, 212, 310, 311, 508, 516, 524)
_NO_FILE = "~"
_DEFAULT_RATE, _DEFAULT_GAIN = 250.0, 200.0
_LONGEST_HEADER = 1 << 20

_RECORD = re.compile(
    r"[^\s/]+(/\d+)?\s+(\d{1,5})(?:\s+([\d.,eE+-]+)\S*(?:\s+(\d{1,18}))?(?:\s.*)?)?"
)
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


class _Header(NamedTuple):
    record: str
    is_segmented: bool
    rate: float
    frames: int  # 0: as many as the files hold
    lines: list[_Line]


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
    return bool(header.lines) and is_strict and all(files.find(line.file) for line in header.lines)


def companions(files: Files) -> list[str]:
    header = _parse(files)
    named = dict.fromkeys(line.file for line in header.lines) if header else {}
    # All are looked for before one is missed, so that `files` has seen each that is needed.
    found = {name: parts.find_companion(files, name) for name in named if name != _NO_FILE}
    return list(dict.fromkeys(parts.need_companion(files, name) for name in found))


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
    return _Header(lines[0].split()[0], bool(record[1]), rate, int(record[4] or 0), signals)


def _describe(files: Files, header: _Header, names: list[str]) -> Description:
    if header.is_segmented:
        raise UnmodelledError("it only lists segments, which are recordings of their own")
    groups = [list(lines) for _, lines in groupby(header.lines, lambda line: line.file)]
    if len(groups) != len(names) or not groups:
        raise UnmodelledError("its signals are in no files, or not grouped by file")
    members, signals, counts = [parts.text_member(files, files.main)], [], []
    missing: list[int | None] = []
    for name, lines in zip(names, groups, strict=True):
        fields, size = _fields(lines), parts.size_of(files, name)
        offset, bits = min(lines[0].offset, size), fields[0].type.bits
        members.append(Member(name, size, b"", (Region(offset, size - offset, fields),)))
        counts.append((size - offset) * 8 // (bits * sum(line.per_frame for line in lines)))
        missing += [-(1 << (bits - 1))] * len(lines)
    frames = min(*counts, header.frames or counts[0])
    for number, line in enumerate(header.lines):
        signals.append(_signal(line, number, header.rate, frames))
    warning = f"the header gives {header.frames:,} samples, but the files hold {frames:,}"
    return Description(
        Layout("WFDB", tuple(members)),
        tuple(signals),
        frames,
        1 / header.rate,
        warnings=(warning,) if frames < header.frames else (),
        missing=tuple(missing),
        zeros=tuple(parts.number(_words(line)[2]) for line in header.lines),
        is_offset_binary=True,
    )


def _fields(lines: list[_Line]) -> tuple[Field, ...]:
    code = lines[0].format
    if any(line.skew or line.format != code for line in lines):
        raise UnmodelledError("its signals are skewed, or differ in format within a file")
    if code == _PACKED and all(line.per_frame == 1 for line in lines):
        # An odd count of signals fills whole bytes only with every second frame.
        return (Field(INT12, 1 + len(lines) % 2, len(lines)),)
    if code == _PACKED and all(line.per_frame % 2 == 0 for line in lines):
        return tuple(Field(INT12, line.per_frame) for line in lines)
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
