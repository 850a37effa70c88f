"""EGI's MFF: a folder of XML files, and of signal files that are blocks of floats."""

from __future__ import annotations

import re
import struct
from collections.abc import Iterator
from contextlib import suppress
from datetime import datetime
from functools import partial
from itertools import accumulate
from typing import NamedTuple
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

from eegzip.formats import parts, tiled
from eegzip.formats.description import (
    Annotation,
    Description,
    Files,
    Segment,
    Signal,
    Timeline,
    Weave,
)
from eegzip.layout.model import FLOAT32, Layout, Member

_LONGEST_XML = 64 << 20
_BLOCK_HEADER = struct.Struct("<4I")  # 1, its own size, that of the samples, the channels
_TIME = re.compile(r"(\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d)(\.\d+)?(Z|[+-]\d\d:\d\d)?")
_ELECTRODE_TYPES = ("0", "1")  # the others mark places on the head


class _SignalFile(NamedTuple):
    name: str
    channels: int
    rate: int
    blocks: list[tuple[int, int]]  # the offset and the length of each

    @property
    def samples(self) -> int:
        return sum(length for _, length in self.blocks)


def companions(files: Files) -> list[str]:
    """info.xml is first, so it is restored last and deleted first. A part is thus no package."""
    return sorted(files.inside(), key=lambda name: name.lower() != f"{files.main}/info.xml".lower())


def describe(files: Files) -> Description:
    members, warnings = {files.main: Member(files.main, 0, b"", is_folder=True)}, []
    for name in companions(files):
        members[name] = Member(name, files.size(name), b"", is_folder=files.is_folder(name))
    found: dict[int, _SignalFile] = {}
    for name, member in members.items():
        numbered = re.fullmatch(r"signal(\d{1,3})\.bin", name.partition("/")[2], re.I)
        if numbered and member.size:
            try:
                file, is_cut = _read_blocks(files, name, member.size)
                tiling = tiled.from_runs(FLOAT32, file.channels, file.blocks, multiplexed=False)
                members[name], found[int(numbered[1])] = tiled.lay_out(member, [tiling])[0], file
                warnings += [f"{name} ends within a block, which is kept"] * is_cut
            except parts.UnmodelledError as cause:
                warnings.append(
                    f"{name}: {cause}, so it is stored with the general-purpose compressor"
                )
    layout = Layout("MFF", tuple(members.values()))
    if not found:
        return Description(layout, warnings=tuple(warnings or ["it holds no samples"]))
    return _with_signals(files, layout, dict(sorted(found.items())), tuple(warnings))


def _read_blocks(files: Files, name: str, size: int) -> tuple[_SignalFile, bool]:
    """A block that starts with 0 has no header, and is like the one before."""
    blocks, kinds, position, length, channels = [], set(), 0, 0, 0
    while position < size:
        data = files.read(name, position, _BLOCK_HEADER.size).ljust(_BLOCK_HEADER.size, b"\0")
        has_header, header_size, own_length, own_channels = _BLOCK_HEADER.unpack(data)
        if has_header:
            length, channels = own_length, own_channels
        start = position + (header_size if has_header else 4)
        if start + length > size or (
            has_header and header_size < _BLOCK_HEADER.size + 8 * channels
        ):
            break
        if has_header:  # each channel's offset, then each one's rate and bits
            table = files.read(name, position + _BLOCK_HEADER.size + 4 * channels, 4 * channels)
            kinds |= {(channels, table[at : at + 4]) for at in range(0, len(table), 4)}
        if not (length and channels) or length % (FLOAT32.width * channels):
            break
        blocks.append((start, length // (FLOAT32.width * channels)))
        position = start + length
    if len(kinds) != 1 or next(iter(kinds))[1][0] != FLOAT32.bits:
        raise parts.UnmodelledError("its channels are not all floats of one rate")
    ((channels, kind),) = kinds
    return _SignalFile(name, channels, int.from_bytes(kind[1:], "little"), blocks), position < size


def _with_signals(
    files: Files, layout: Layout, found: dict[int, _SignalFile], warnings: tuple[str, ...]
) -> Description:
    first = next(iter(found.values()))
    counts = (sum(region.signals for region in member.regions) for member in layout.members)
    bases = dict(zip((m.name for m in layout.members), accumulate(counts, initial=0), strict=False))
    signals: list[Signal] = []
    numbers: list[int] = []
    weaves = []
    for number, file in found.items():
        # Net Station at times leaves out the last sample of the other sensors.
        samples = first.samples if file.samples == first.samples - 1 else file.samples
        signals += _signals(files, number, file, samples)
        numbers += range(bases[file.name], bases[file.name] + file.channels)
        weaves += [Weave(1, 0, file.samples)] * file.channels
    is_short = any(signal.samples > w.held for signal, w in zip(signals, weaves, strict=True))
    start = _time(_xml(files, "info.xml").findtext("{*}recordTime"))
    ticks, segments = _epochs(files, first)
    return Description(
        layout,
        tuple(signals),
        *parts.matrix_records(first.samples, first.rate, multiplexed=True),
        start=start and start.replace(tzinfo=None),
        warnings=warnings,
        numbers=tuple(numbers),
        read_timeline=partial(_read_events, start, ticks),
        segments=segments,
        missing=(None,) * len(signals) * is_short,
        weaves=tuple(weaves) * is_short,
    )


def _signals(files: Files, number: int, file: _SignalFile, samples: int) -> Iterator[Signal]:
    info = _xml(files, f"info{number}.xml")
    is_eeg = info.find(".//{*}PNSData") is None
    sensors = _xml(files, "sensorLayout.xml" if is_eeg else "pnsSet.xml").findall(".//{*}sensor")
    sensors = [s for s in sensors if not is_eeg or s.findtext("{*}type") in _ELECTRODE_TYPES]
    sensors = sensors if not is_eeg or len(sensors) == file.channels else []
    gains = {
        parts.number(channel.get("n")) - 1: parts.number(channel.text, 1)
        for calibration in info.iterfind(".//{*}calibration")
        if calibration.findtext("{*}type") == "GCAL"
        for channel in calibration.iterfind(".//{*}ch")
    }
    for place in range(file.channels):
        sensor = sensors[place] if place < len(sensors) else Element("sensor")
        name = (sensor.findtext("{*}name") or "").strip()
        label = name if name not in ("", "None") else f"{'E' if is_eeg else 'PNS'}{place + 1}"
        unit = "uV" if is_eeg else sensor.findtext("{*}unit") or ""
        yield Signal(label, file.rate, samples, unit, gains.get(place, 1.0))


def _epochs(files: Files, file: _SignalFile) -> tuple[float, tuple[Segment, ...]]:
    """The ticks in a second, which differ between versions, and the stretches without a pause."""
    ends = [0, *accumulate(length for _, length in file.blocks)]
    epochs = [
        [parts.number(epoch.findtext("{*}" + key)) for key in ("beginTime", "endTime", "lastBlock")]
        for epoch in _xml(files, "epochs.xml").iterfind("{*}epoch")
    ]
    span = sum(end - begin for begin, end, _ in epochs)
    ticks = 1e9 if span * file.rate > 3e7 * file.samples else 1e6
    segments: list[Segment] = []
    done, due = 0, 0
    for begin, _, last in epochs:
        place = round(min(begin / ticks * file.rate, 1e15))
        end = ends[min(max(int(last), 0), len(ends) - 1)]
        if place < due or end < done:
            return ticks, ()
        if segments and place == due:
            segments[-1] = segments[-1]._replace(records=segments[-1].records + end - done)
        elif end > done:
            segments.append(Segment(place / (file.rate or 1), done, end - done))
        done, due = end, place + end - done
    return ticks, tuple(segments) if done == file.samples else ()


def _read_events(start: datetime | None, ticks: float, files: Files) -> Timeline:
    tracks = (name.partition("/")[2] for name in files.inside())
    return Timeline(
        tuple(
            Annotation(
                (time - start).total_seconds(),
                parts.number(event.findtext("{*}duration")) / ticks,
                event.findtext("{*}code") or "",
            )
            for track in tracks
            if re.fullmatch(r"Events[^/]*\.xml", track, re.I)
            for event in _xml(files, track).iterfind("{*}event")
            if start and (time := _time(event.findtext("{*}beginTime")))
        )
    )


def _xml(files: Files, name: str) -> Element:
    """An empty element stands for a file that is missing or unsound."""
    if found := files.find(f"{files.main}/{name}"):
        with suppress(ElementTree.ParseError, ValueError, LookupError):
            return ElementTree.fromstring(files.read(found, 0, _LONGEST_XML))
    return Element("")


def _time(text: str | None) -> datetime | None:
    if found := _TIME.match((text or "").strip()):
        fraction, zone = (found[2] or ".").ljust(7, "0")[:7], found[3] or "Z"
        with suppress(ValueError):
            return datetime.strptime(found[1] + fraction + zone, "%Y-%m-%dT%H:%M:%S.%f%z")
    return None
