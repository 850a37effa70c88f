"""Neuroscan's continuous files. ANT's files share only the extension, and are packed already."""

from __future__ import annotations

import re
import struct
from datetime import datetime
from functools import partial

from eegzip.dates import parse_start
from eegzip.errors import InputError
from eegzip.formats import parts
from eegzip.formats.description import Annotation, Description, Signal, Timeline
from eegzip.formats.doubts import NO_CALIBRATION, NO_RATE, NO_START, Doubts
from eegzip.layout.files import Files
from eegzip.layout.model import INT16, INT32, Field, Layout, Member, Region, SampleType

_SETUP_BYTES, _CHANNEL_BYTES = 900, 75
_CHANNELS, _RATE, _SAMPLES, _EVENT_TABLE, _RUN_BYTES = 370, 376, 864, 886, 894
_NEXT_FILE, _DATE, _TIME, _RECORDER = 12, 225, 235, 885
_SYNAMPS = 3  # the only recorder that interleaves channels in runs; others leave that field unused
_WIDTH_MARK = 52  # in the part that `_NEXT_FILE` points to
_MARKED_TYPES = {b"\0": INT16, b"\1": INT32}
_BASELINE, _SENSITIVITY, _CALIBRATION = 47, 59, 71  # in a channel's part
_STEPS_PER_MICROVOLT = 204.8
_EVENT_BYTES = {1: 8, 2: 19, 3: 19}  # by the table's type
_REJECT, _ACCEPT = 0xC0, 0xD0  # the start and the end of a rejected span
_PROBE_BYTES = 1 << 15
# Many recorders have no room for the year's last digit, so their sound files have no start.
_CUT_DATE = re.compile(r"\d\d/\d\d/\d{3}")


def matches(start: bytes, files: Files) -> bool:
    return start.startswith(b"Version 3.0\0") or _is_ant(start)


def companions(files: Files) -> list[str]:
    return []


def _is_ant(start: bytes) -> bool:
    return start.startswith((b"RIFF", b"RF64")) and b"CNT " in (start[8:12], start[12:16])


def describe(files: Files) -> Description:
    head = files.read(files.main, 0, _SETUP_BYTES)
    if _is_ant(head):
        return parts.unmodelled(
            files, "ANT CNT", [files.main], "ANT's samples are already compressed"
        )

    def field(code: str, place: int) -> float:
        if place + struct.calcsize(code) > len(head):
            raise InputError(f"the Neuroscan header is cut short, at {len(head)} bytes")
        return parts.number(struct.unpack_from("<" + code, head, place)[0])

    size, channels = parts.size_of(files, files.main), int(field("H", _CHANNELS))
    head = files.read(files.main, 0, _SETUP_BYTES + _CHANNEL_BYTES * channels)
    declared, table = int(field("I", _SAMPLES)), int(field("I", _EVENT_TABLE))
    # Neuroscan's epoched and averaged files have the same header.
    if not channels or files.main.lower().endswith((".eeg", ".avg")):
        return parts.unmodelled(files, "CNT", [files.main], "it is not a continuous Neuroscan file")
    table += (max(size - table, 0) >> 32) << 32  # the field overflows at 4 GiB
    room = (table if len(head) <= table <= size else size) - len(head)
    run_bytes = int(field("i", _RUN_BYTES)) if field("B", _RECORDER) == _SYNAMPS else 0
    kinds = {kind for kind in (INT16, INT32) if declared * channels * kind.width == room}
    kinds |= _marked_type(files, int(field("I", _NEXT_FILE)), len(head) + room)
    if len(kinds) == 1:
        (kind,) = kinds
    else:
        used = min(room, INT16.width * declared * channels or room)
        kind = _smoother_type(files, len(head), used, channels, run_bytes)
    part = Field(kind, max(run_bytes // kind.width, 1), channels)
    # Other data may lie between the samples and the event table.
    records = min(room // part.size, -(-declared // part.length) or room)
    samples, rate = min(records * part.length, declared or room), field("H", _RATE)
    signals, doubts = [], Doubts()
    for at in range(_SETUP_BYTES, _SETUP_BYTES + _CHANNEL_BYTES * channels, _CHANNEL_BYTES):
        label = parts.c_string(head[at : at + 10])
        gain = field("f", at + _SENSITIVITY) * field("f", at + _CALIBRATION) / _STEPS_PER_MICROVOLT
        scale = ("uV", gain, -field("h", at + _BASELINE) * gain) if gain else ("", 1.0, 0.0)
        signals.append(Signal(label, rate, samples, *scale))
        if not gain:
            doubts.add(NO_CALIBRATION, label)
    if not rate:
        doubts.add(NO_RATE)
    if table > size:
        doubts.add("the file ends before its event table, so it is cut short")
    elif table < len(head):
        doubts.add("the header points to no event table, so any events are left out")
    start, region = _start(head, doubts), Region(len(head), records * part.size, (part,))
    return Description(
        Layout("CNT", (Member(files.main, size, head, (region,)),)),
        tuple(signals),
        records,
        part.length / rate if rate else 0.0,
        start,
        doubts.warnings,
        read_timeline=partial(_read_events, table, len(head), channels * kind.width, rate),
    )


def _start(head: bytes, doubts: Doubts) -> datetime | None:
    date, time = parts.c_string(head[_DATE:_TIME]), parts.c_string(head[_TIME : _TIME + 12])
    start = parse_start(date, time, month_first=True)
    if not start and date and not _CUT_DATE.fullmatch(date):
        doubts.add(NO_START, f"{date} {time}")
    return start


def _marked_type(files: Files, next_file: int, data_end: int) -> set[SampleType]:
    """Return the sample types that later recorders declare after the event table."""
    mark = files.read(files.main, next_file + _WIDTH_MARK, 1) if next_file >= data_end else b""
    return {_MARKED_TYPES[mark]} if mark in _MARKED_TYPES else set()


def _smoother_type(
    files: Files, start: int, used: int, channels: int, run_bytes: int
) -> SampleType:
    """Return the type that gives smoother signals, if the header is unclear on the width."""
    probe = b"".join(
        files.read(files.main, start + ((used * n // 4) & ~3), min(used // 4, _PROBE_BYTES) & ~3)
        for n in range(4)
    )

    def bits(kind: SampleType) -> int:
        values = struct.unpack(
            f"<{len(probe) // 4 * 4 // kind.width}{'hi'[kind == INT32]}", probe[: len(probe) & ~3]
        )
        later = values[1 if run_bytes >= 2 * kind.width else channels :]
        return sum(1 + abs(a - b).bit_length() for a, b in zip(values, later, strict=False))

    return min((INT16, INT32), key=bits)


def _read_events(table: int, start: int, frame_bytes: int, rate: float, files: Files) -> Timeline:
    lead = files.read(files.main, table, 9)
    if table < start or not lead or not rate:
        return Timeline()
    if len(lead) < 9 or lead[0] not in _EVENT_BYTES:
        return Timeline(warnings=("its event table cannot be read, so any events are left out",))
    size, doubts = int.from_bytes(lead[1:5], "little"), Doubts()
    data = files.read(files.main, table + 9, size)
    if len(data) < size or size % _EVENT_BYTES[lead[0]]:
        doubts.add("its event table is cut short, so events may be missing")
    annotations: list[Annotation] = []
    rejected = None
    for at in range(0, len(data) - _EVENT_BYTES[lead[0]] + 1, _EVENT_BYTES[lead[0]]):
        stimulus, key, pad, place = struct.unpack_from("<HBBI", data, at)
        # The place is that of the sample after the event: in bytes, or for type 3 in samples.
        sample = (place * (frame_bytes if lead[0] == 3 else 1) - start) // frame_bytes - 1
        text = f"Keyboard Response {key}" if key else str(stimulus)
        text = f"KeyPad Response {pad & 0x0F}" if pad & 0x0F else text
        onset = max(sample, 0) / rate
        if pad == _ACCEPT and rejected is not None:
            since = annotations[rejected]
            duration = doubts.duration(repr(onset - since.onset), since.text)
            annotations[rejected], rejected = since._replace(duration=duration), None
        elif pad != _ACCEPT:
            rejected = len(annotations) if pad == _REJECT else rejected
            annotations.append(Annotation(onset, 0.0, "BAD_" * (pad == _REJECT) + text))
    return Timeline(tuple(annotations), warnings=doubts.warnings)
