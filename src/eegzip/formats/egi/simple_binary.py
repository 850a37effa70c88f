"""EGI's simple binary (.raw): a short header, then interleaved samples and event flags."""

from __future__ import annotations

import struct
from contextlib import suppress
from dataclasses import replace
from datetime import datetime
from functools import partial
from typing import NamedTuple

from eegzip.formats import parts, tiled
from eegzip.formats.description import Annotation, Description, Signal, Timeline, as_archived
from eegzip.layout.blocks import BLOCK_BYTES
from eegzip.layout.files import Files
from eegzip.layout.model import Layout, Member, SampleType, sample_type

_START = struct.Struct(">i6hi5H")
# By the version, less the 1 that a file of segments adds to it.
_TYPES = {2: ">i2", 4: ">f4", 6: ">f8"}
_CODE_BYTES = 4
_SEGMENT_LEAD = 6  # its category and its time


class _Header(NamedTuple):
    size: int
    kind: SampleType
    start: datetime | None
    faults: list[str]
    rate: int
    channels: int
    gain: float
    segments: int | None  # None if it is continuous
    samples: int  # of a segment
    codes: list[str]

    @property
    def record_size(self) -> int:
        return self.kind.width * (self.channels + len(self.codes))


def matches(start: bytes, files: Files) -> bool:
    """Recognise the header, which has no signature. Without a date, the file size must match it."""
    header = _parse(files) if start[:3] == b"\0\0\0" else None
    if header is None or not (header.rate and header.channels):
        return False
    body = header.samples * header.record_size
    body = body if header.segments is None else header.segments * (_SEGMENT_LEAD + body)
    return header.start is not None or (body > 0 and header.size + body == files.size(files.main))


def companions(files: Files) -> list[str]:
    return []


def _parse(files: Files) -> _Header | None:
    position, start, segments = 0, None, None

    def read(size: int) -> bytes:
        nonlocal position
        position += size
        return files.read(files.main, position - size, size)

    def number(size: int) -> int:
        return int.from_bytes(read(size), "big")

    fields = _START.unpack(read(_START.size).ljust(_START.size, b"\0"))
    version, *clock, milliseconds, rate, channels, _, bits, full_range = fields
    if not (kind := sample_type(_TYPES.get(version & ~1, ""))):
        return None
    with suppress(ValueError, OverflowError):
        year, month, day, hour, minute, second = clock
        start = datetime(year, month, day, hour, minute, second, 1000 * milliseconds)
    if version & 1:
        for _ in range(number(2)):
            read(number(1))  # a category's name
        segments = number(2)
    samples, events = number(4), number(2)
    codes = [parts.c_string(read(_CODE_BYTES)) for _ in range(events)]
    gain = full_range * 2.0**-bits if full_range and bits else 1.0
    faults = []
    if start is None and any(clock):
        faults.append("has a date that cannot be read, so the start is left out")
    if bool(full_range) != bool(bits):
        faults.append("gives only one of the amplifier's bits and range, so a step is read as 1 uV")
    return _Header(position, kind, start, faults, rate, channels, gain, segments, samples, codes)


def describe(files: Files) -> Description:
    try:
        return _describe(files, parts.size_of(files, files.main))
    except parts.UnmodelledError as cause:
        return parts.unmodelled(files, "EGI", [files.main], str(cause))


def _describe(files: Files, size: int) -> Description:
    header = _parse(files)
    if header is None or header.size > size:
        raise parts.UnmodelledError("its header is cut short")
    columns, declared = header.channels + len(header.codes), header.samples
    file = Member(files.main, size, files.read(files.main, 0, header.size))
    if header.segments is None:
        held, rest = divmod(size - header.size, header.record_size)
        samples = min(held, declared or held)
        regions = parts.matrix_region(header.kind, header.size, columns, samples, True)
        member = tiled.lay_out(file, regions)[0]
        surplus = size - header.size - declared * header.record_size if declared else 0
    else:
        step, rest = _SEGMENT_LEAD + declared * header.record_size, 0
        starts = range(header.size + _SEGMENT_LEAD, size, step)[: header.segments]
        runs = [(at, min(declared, (size - at) // header.record_size)) for at in starts]
        member = tiled.lay_out(file, [tiled.from_runs(header.kind, columns, runs)])[0]
        samples, declared = sum(count for _, count in runs), declared * header.segments
        surplus = size - header.size - header.segments * step
    rate, faults = header.rate, header.faults
    if surplus > 0:
        faults.append(f"has {surplus:,} bytes after its last sample, which are kept but not read")
    eeg = [Signal(f"E{n + 1}", rate, samples, "uV", header.gain) for n in range(header.channels)]
    found = Description(
        Layout("EGI", (member,)),
        (*eeg, *(Signal(code, rate, samples) for code in header.codes)),
        *parts.matrix_records(samples, rate, multiplexed=True),
        start=header.start,
        epochs=range(0, samples, header.samples) if header.segments and header.samples else (),
        warnings=parts.shortfall(files.main, declared, samples, rest)
        + tuple(f"{files.main} {fault}" for fault in faults),
    )
    return replace(found, read_timeline=partial(_read_events, found, header, files))


def _read_events(found: Description, header: _Header, files: Files, hollow: Files) -> Timeline:
    """Return an event for each run of set flags. This has to read all the samples."""
    import numpy as np

    if not (header.codes and found.records):
        return Timeline()
    view, region = as_archived(found, files), found.layout.members[0].regions[0]
    step, last = max(BLOCK_BYTES // header.record_size, 1), np.zeros(len(header.codes), bool)
    edges: list[list[int]] = [[] for _ in header.codes]
    for first in range(0, found.records, step):
        size = min(step, found.records - first) * header.record_size
        data = view.read(files.main, region.offset + first * header.record_size, size)
        values = np.frombuffer(data, header.kind.dtype).reshape(-1, len(found.signals))
        flags = np.vstack([last, values[:, header.channels :] != 0])
        for moment, code in np.argwhere(flags[1:] != flags[:-1]).tolist():
            edges[code].append(first + moment)
        last = flags[-1]
    return Timeline(
        tuple(
            Annotation(rise / header.rate, (fall - rise) / header.rate * (fall > rise + 1), code)
            for code, own in zip(header.codes, edges, strict=True)
            for rise, fall in zip(own[::2], [*own[1::2], found.records], strict=False)
        )
    )
