"""FIF, in one file or several. Raw data is buffers of multiplexed samples among other tags."""

from __future__ import annotations

import math
from contextlib import suppress
from dataclasses import replace
from datetime import datetime, timedelta
from itertools import accumulate

from eegzip.container.limits import MAX_REGIONS
from eegzip.formats import parts, tiled
from eegzip.formats.description import Annotation, Description, Part, Segment, Timeline
from eegzip.formats.fif import epochs
from eegzip.formats.fif.channels import count_channels, read_signals
from eegzip.formats.fif.splits import RAW_BLOCKS, TYPES, Split, find_splits, place_stretches
from eegzip.formats.fif.tags import MARK, TAG, TagFile
from eegzip.layout.files import Files
from eegzip.layout.model import BYTES, Field, Layout, Member, Region, SampleType
from eegzip.text import decode_field

# Tags, each as its block and its kind.
_MEASUREMENT_ID = 100, 103
_ONSETS, _ENDS, _TEXTS, _ORIGIN = (3810, 3568), (3810, 3569), (3810, 206), (3810, 204)
_NO_DATES = (), (0, 0), (0, 2**31 - 1)
# Each region starts a new frame, which a shorter run of buffers would not pay for.
_SHORTEST_RUN = 1000


def matches(start: bytes, files: Files) -> bool:
    """Recognise FIF raw data and epochs, but not averages or other content."""
    tags = TagFile(files, files.main).tags() if start.startswith(MARK) else ()
    return any(tag.block in RAW_BLOCKS + epochs.BLOCKS for tag in tags)


def companions(files: Files) -> list[str]:
    return [split.name for split in find_splits(files)[1:]]


def first_sample(files: Files) -> int:
    """Return the number of the first sample, counted from when the amplifier was started."""
    return next((first for first, _ in place_stretches([Split(files, files.main)], [])), 0)


def describe(files: Files) -> Description:
    splits = find_splits(files)
    warnings = [warning for split in splits for warning in split.warnings]
    has_epochs = epochs.find_array(splits[0]) and not splits[0].buffers
    try:
        found = epochs.describe(splits, warnings) if has_epochs else _describe(splits, warnings)
    except parts.UnmodelledError as cause:
        name = epochs.FORMAT if has_epochs else "FIF"
        found = parts.unmodelled(files, name, [split.name for split in splits], str(cause))
    return replace(found, warnings=(*found.warnings, *dict.fromkeys(warnings)))


def _describe(splits: list[Split], warnings: list[str]) -> Description:
    main = splits[0]
    channels, rate = count_channels(main, warnings), main.rate
    kinds = {TYPES.get(tag.type) for split in splits for tag in split.buffers}
    if len(kinds) != 1 or (kind := kinds.pop()) is None:
        raise parts.UnmodelledError("its samples are not real numbers of one type")
    if not (stretches := place_stretches(splits, warnings)):
        raise parts.UnmodelledError("it holds no samples")
    warnings += [
        f"{split.name} has a buffer that ends in the middle of a sample, which is left out"
        for split in splits
        if not split.is_cut and any(tag.size % split.record_size(tag) for tag in split.buffers)
    ]
    members = [_lay_out(split, kind, MAX_REGIONS // len(splits)) for split in splits]
    regions = [region for member in members for region in member.regions]
    ends = accumulate(region.signals for region in regions)
    first, samples = stretches[0][0], sum(length for _, length in stretches)
    stored = accumulate((length for _, length in stretches), initial=0)
    delay = first / rate if rate else 0.0
    timeline = Timeline(_annotations(main, delay, warnings))
    return Description(
        Layout("FIF", tuple(members)),
        tuple(read_signals(main, samples, warnings)),
        *parts.matrix_records(samples, rate, multiplexed=True),
        start=_start(main, delay, warnings),
        read_timeline=lambda _: timeline,
        segments=tuple(
            Segment((place - first) / rate, done, length)
            for (place, length), done in zip(stretches if rate else (), stored, strict=False)
        ),
        parts=tuple(
            Part(end - channels, (region.size or 0) // region.record_size)
            for region, end in zip(regions, ends, strict=True)
        ),
    )


def _lay_out(split: Split, kind: SampleType, most_regions: int) -> Member:
    """Lay out buffers as tiles, or a run of one-sample buffers as records with their tags."""
    member, buffers, channels = Member(split.name, split.size, b""), split.buffers, split.channels
    if not split.stretches:
        return member
    whole = [tag for tag in buffers if tag.size >= split.record_size(tag)]
    most_runs = min(most_regions, sum(tag.copies for tag in whole) // _SHORTEST_RUN)
    is_in_order = whole == sorted(whole, key=lambda tag: tag.offset)
    if len(whole) <= most_runs and is_in_order and all(map(split.comes_in_runs, whole)):
        fields = Field(BYTES, TAG.size, 1), Field(kind, 1, len(channels))
        regions = [Region(tag.offset - TAG.size, tag.copies * tag.stride, fields) for tag in whole]
        return tiled.with_regions(member, regions)
    runs = [
        (tag.offset + copy * tag.stride, tag.size // split.record_size(tag))
        for tag in whole
        for copy in range(tag.copies)
    ]
    return tiled.lay_out(member, [tiled.from_runs(kind, len(channels), runs)])[0]


def _start(main: Split, delay: float, warnings: list[str]) -> datetime | None:
    """Return the time of the first sample, in UTC."""
    stamp = main.first(_MEASUREMENT_ID)[3:5] if main.date is None else main.date
    if stamp in _NO_DATES and main.date != ():
        return None
    with suppress(OverflowError, ValueError):
        seconds, microseconds = (*stamp, 0)[:2]
        if 0 <= microseconds < 1e6:
            return datetime(1970, 1, 1) + timedelta(0, seconds + delay, microseconds)
    warnings.append(f"the date in {main.name} cannot be read, so the start is left out")
    return None


def _seconds(stamp: tuple[float, ...]) -> float:
    return stamp[0] + sum(stamp[1:2]) / 1e6


def _annotations(main: Split, delay: float, warnings: list[str]) -> tuple[Annotation, ...]:
    """Read the annotations, which count from their own date or else from the first sample."""
    onsets, ends, origin = main.first(_ONSETS), main.first(_ENDS), main.first(_ORIGIN)
    if main.date and main.date not in _NO_DATES:
        delay = delay + (_seconds(main.date) - _seconds(origin)) if origin else 0.0
    joined = [decode_field(main.value(tag)) for tag in main.others[_TEXTS]]
    texts = [text for each in joined if each or onsets for text in each.split(":")]
    annotations = tuple(
        Annotation(onset - delay, end - onset, text.replace("{COLON}", ":"))
        for onset, end, text in zip(onsets, ends, texts, strict=False)
        if math.isfinite(end - onset + delay)
    )
    if lost := max(len(onsets), len(ends), len(texts)) - len(annotations):
        warnings.append(f"{main.name} lacks a time or a text for {lost} annotations, now left out")
    return annotations
