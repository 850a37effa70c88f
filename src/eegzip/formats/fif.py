"""FIF raw files: buffers of multiplexed samples among other tags, in one file or several."""

from __future__ import annotations

import math
import re
import struct
from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from datetime import datetime, timedelta
from functools import partial

from eegzip.container.limits import MAX_MEMBERS
from eegzip.formats import parts, tiled
from eegzip.formats.description import (
    Annotation,
    Description,
    Files,
    Part,
    Segment,
    Signal,
    Timeline,
)
from eegzip.formats.fif_tags import MARK, Tag, TagFile
from eegzip.layout.model import Layout, Member, sample_type
from eegzip.text import decode_field, file_name

_RAW_BLOCKS = (102, 112, 119)  # plain, continuous and actively shielded
_FIRST_SAMPLE, _BUFFER, _SKIP = 208, 300, 301
# The other tags, each as its block and its kind.
_MEASUREMENT_ID, _RATE, _CHANNEL, _DATE = (100, 103), (101, 201), (101, 203), (101, 204)
_LONG_NAME = 113, 258
_ROLE, _FILE_NUMBER, _FILE_NAME = (118, 115), (118, 117), (118, 118)
_ONSETS, _ENDS, _TEXTS = (3810, 3568), (3810, 3569), (3810, 206)
_NEXT_FILE = 2
_TYPES = {2: ">i2", 3: ">i4", 4: ">f4", 5: ">f8", 16: ">i2"}
_CHANNEL_FIELDS = struct.Struct(">12x2f52xi4x16s")  # range, calibration, unit and name
_UNITS = {1: "m", 3: "s", 6: "M", 107: "V", 110: "S", 112: "T", 114: "°C", 201: "T/m"}
_NO_DATE = (0, 2**31 - 1)


class _Split(TagFile):
    """One file of a recording."""

    def __init__(self, files: Files, name: str) -> None:
        super().__init__(files, name)
        self.size = parts.size_of(files, name)
        self.raw: list[Tag] = []
        self.others: dict[tuple[int, int], list[Tag]] = defaultdict(list)
        self.next_name, role = "", 0
        for tag in self.tags():
            key = tag.block, tag.kind
            (self.raw if tag.block in _RAW_BLOCKS else self.others[key]).append(tag)
            role = self.integer(tag) if key == _ROLE else role
            if role == _NEXT_FILE and key == _FILE_NAME:
                self.next_name = parts.c_string(self.value(tag))
            elif role == _NEXT_FILE and key == _FILE_NUMBER and not self.next_name:
                self.next_name = re.sub(r"(-\d+)?\.", f"-{self.integer(tag)}.", name, count=1)
        self.buffers = [tag for tag in self.raw if tag.kind == _BUFFER]

    def first(self, key: tuple[int, int], code: str) -> tuple[float, ...]:
        return next((self.numbers(tag, code) for tag in self.others[key]), ())


def matches(start: bytes, files: Files) -> bool:
    """Epochs, averages and all else that FIF can hold are no recordings."""
    tags = TagFile(files, files.main).tags() if start.startswith(MARK) else ()
    return any(tag.block in _RAW_BLOCKS for tag in tags)


def companions(files: Files) -> list[str]:
    return [split.name for split in _splits(files)[1:]]


def _splits(files: Files) -> list[_Split]:
    splits = [_Split(files, files.main)]
    while splits[-1].next_name and len(splits) < MAX_MEMBERS:
        # Neuromag's software names it by its whole path on the recorder.
        name = files.find(file_name(splits[-1].next_name))
        if name is None or name in (split.name for split in splits):
            break
        splits.append(_Split(files, name))
    return splits


def describe(files: Files) -> Description:
    splits = _splits(files)
    try:
        found = _describe(splits)
    except parts.UnmodelledError as cause:
        found = parts.unmodelled(files, "FIF", [split.name for split in splits], str(cause))
    warnings = [
        f"{split.name} is cut off; all that it has is kept" for split in splits if split.is_cut
    ]
    if splits[-1].next_name:
        warnings.append(f"it goes on in {splits[-1].next_name!r}, which is missing")
    return replace(found, warnings=(*found.warnings, *warnings))


def _describe(splits: list[_Split]) -> Description:
    main = splits[0]
    channels, rate = (
        len(main.others[_CHANNEL]),
        parts.rate_of(next(iter(main.first(_RATE, "f")), 0)),
    )
    types = {_TYPES.get(tag.type, "") for split in splits for tag in split.buffers}
    kind = sample_type(types.pop()) if len(types) == 1 else None
    if kind is None or any(len(split.others[_CHANNEL]) != channels for split in splits):
        raise parts.UnmodelledError("its samples are not real numbers of one type and shape")
    record_size, members, lengths = kind.width * max(channels, 1), [], []
    for split in splits:
        runs = [(tag.offset, tag.size // record_size) for tag in split.buffers]
        member = Member(split.name, split.size, b"")
        if any(length for _, length in runs) or split is main:
            member = tiled.lay_out(member, [tiled.from_runs(kind, channels, runs)])[0]
            lengths.append(sum(length for _, length in runs))
        members.append(member)
    first, segments = _segments(splits, record_size, rate or 1)
    return Description(
        Layout("FIF", tuple(members)),
        tuple(_signals(main, rate, sum(lengths))),
        *parts.matrix_records(sum(lengths), rate, multiplexed=True),
        start=_start(main, first / (rate or math.inf)),
        read_timeline=partial(_read_annotations, main, first / (rate or math.inf)),
        segments=segments if rate else (),
        parts=tuple(Part(number * channels, length) for number, length in enumerate(lengths)),
    )


def _segments(
    splits: list[_Split], record_size: int, rate: float
) -> tuple[int, tuple[Segment, ...]]:
    """The first sample's number, and the stretches. A skip counts in lengths of the next buffer."""
    first = next((splits[0].integer(t) for t in splits[0].raw if t.kind == _FIRST_SAMPLE), 0)
    segments, done, place = [Segment(0.0, 0, 0)], 0, 0
    for split in splits:
        skipped = 0
        for tag in split.raw:
            skipped = max(split.integer(tag), 0) if tag.kind == _SKIP else skipped
            if tag.kind != _BUFFER or not (length := tag.size // record_size):
                continue
            if not done:
                first += skipped * length
            elif skipped:
                place += skipped * length
                segments.append(Segment(place / rate, done, 0))
            segments[-1] = segments[-1]._replace(records=segments[-1].records + length)
            done, place, skipped = done + length, place + length, 0
    return first, tuple(segments)


def _signals(main: _Split, rate: float, samples: int) -> Iterator[Signal]:
    long_names = [decode_field(main.value(tag)) for tag in main.others[_LONG_NAME]]
    for number, tag in enumerate(main.others[_CHANNEL]):
        data = main.value(tag).ljust(_CHANNEL_FIELDS.size, b"\0")
        full_range, calibration, unit, name = _CHANNEL_FIELDS.unpack_from(data)
        has_long_name = len(long_names) == len(main.others[_CHANNEL])
        label = long_names[number] if has_long_name else parts.c_string(name)
        gain = parts.number(full_range * calibration, 1)
        yield Signal(label, rate, samples, _UNITS.get(unit, ""), gain)


def _start(main: _Split, delay: float) -> datetime | None:
    """In UTC."""
    stamp = main.first(_DATE, "i")[:2] or main.first(_MEASUREMENT_ID, "i")[3:5]
    if len(stamp) == 2 and stamp != _NO_DATE and any(stamp):
        with suppress(OverflowError):
            return datetime(1970, 1, 1) + timedelta(0, stamp[0] + delay, stamp[1])
    return None


def _read_annotations(main: _Split, delay: float, files: Files) -> Timeline:
    texts = [
        text for tag in main.others[_TEXTS] for text in decode_field(main.value(tag)).split(":")
    ]
    return Timeline(
        tuple(
            Annotation(onset - delay, end - onset, text.replace("{COLON}", ":"))
            for onset, end, text in zip(
                main.first(_ONSETS, "f"), main.first(_ENDS, "f"), texts, strict=False
            )
            if math.isfinite(end - onset)
        )
    )
