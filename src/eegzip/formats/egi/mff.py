"""EGI's MFF: a folder of XML files, and of signal files that are blocks of floats."""

from __future__ import annotations

import re
import struct
from collections.abc import Iterator
from dataclasses import replace
from datetime import datetime
from itertools import accumulate
from xml.etree.ElementTree import Element

from eegzip.formats import parts, tiled
from eegzip.formats.description import Annotation, Description, Signal, Timeline, Weave
from eegzip.formats.egi.mff_times import Epochs, SignalFile, line_up
from eegzip.formats.egi.mff_xml import Document, read_time
from eegzip.layout.files import Files
from eegzip.layout.model import FLOAT32, Layout, Member

_BLOCK_HEADER = struct.Struct("<4I")  # 1, its own size, that of the samples, the channels
_ELECTRODE_TYPES = ("0", "1")  # the others mark places on the head
_UNMODELLED = "{}: {}, so it is stored with the general-purpose compressor"


def companions(files: Files) -> list[str]:
    """List the files with info.xml first, so that a partly restored or deleted folder lacks it."""
    return sorted(files.inside(), key=lambda name: name.lower() != f"{files.main}/info.xml".lower())


def describe(files: Files) -> Description:
    members = {files.main: Member(files.main, 0, b"", is_folder=True)}
    for name in companions(files):
        members[name] = Member(name, files.size(name), b"", is_folder=files.is_folder(name))
    warnings: list[str] = []
    found: dict[int, SignalFile] = {}
    inner = {name.partition("/")[2].lower(): member for name, member in members.items()}
    for name, member in inner.items():
        if numbered := re.fullmatch(r"signal(\d{1,3})\.bin", name):
            try:
                found[int(numbered[1])] = _read_blocks(files, member, warnings)
            except parts.UnmodelledError as cause:
                warnings.append(_UNMODELLED.format(member.name, cause))
        elif (numbered := re.fullmatch(r"info(\d)\.xml", name)) and (
            f"signal{numbered[1]}.bin" not in inner
        ):
            warnings.append(f"signal{numbered[1]}.bin is missing, which {name} describes")
    described = Description(Layout("MFF", tuple(members.values())))
    if found:
        described = _with_signals(files, members, dict(sorted(found.items())), warnings)
    return replace(described, warnings=tuple(dict.fromkeys(warnings)))


def _read_blocks(files: Files, member: Member, warnings: list[str]) -> SignalFile:
    """Read a signal file's blocks. One that starts with 0 reuses the previous header."""
    name, size = member.name, member.size or 0
    offsets, lengths, kinds, position, length, channels = [], [], set(), 0, 0, 0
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
        offsets.append(start)
        lengths.append(length // (FLOAT32.width * channels))
        position = start + length
    if not lengths:
        raise parts.UnmodelledError("it holds no samples")
    channels, kind = kinds.pop()
    rate = int.from_bytes(kind[1:], "little")
    if kinds or kind[0] != FLOAT32.bits or not rate:
        raise parts.UnmodelledError("its channels are not all floats of one rate")
    if position < size:
        warnings.append(f"{name} ends within a block, which is kept")
    return SignalFile(name, channels, rate, offsets, lengths)


def _with_signals(
    files: Files, members: dict[str, Member], found: dict[int, SignalFile], warnings: list[str]
) -> Description:
    info = Document(files, "info.xml", "the start and the events", warnings)
    spelled = next((entry.text or "" for entry in info.entries("recordTime")), "")
    if (start := read_time(spelled)) is None:
        info.warn(f"gives the time {spelled!r}, so the start and the events are left out")
    usual_ticks = 1e9 if re.search(r"\.\d{9}", spelled) else 1e6
    document = Document(files, "epochs.xml", "pauses", warnings)
    epochs = Epochs(document, [*found.values()], usual_ticks)
    guide, has_holes = epochs.guide, False
    signals: list[Signal] = []
    weaves: list[Weave] = []
    laid_out = []
    for number, file in found.items():
        places = line_up(file, guide)
        runs = [(file.offsets[block], file.lengths[block]) for block in places]
        try:
            tiling = tiled.from_runs(FLOAT32, file.channels, runs, False, [*places.values()])
            members[file.name] = tiled.lay_out(members[file.name], [tiling])[0]
        except parts.UnmodelledError as cause:
            reason = cause if places else f"its blocks do not pair up with those of {guide.name}"
            warnings.append(_UNMODELLED.format(file.name, reason))
            continue
        samples = round(guide.edges[-1] * file.rate / guide.rate)
        lacking = samples - sum(length for _, length in runs)
        # Net Station at times leaves out the last sample of the other sensors.
        if tiling.growth or lacking > 1 or len(places) < len(file.lengths):
            warnings.append(
                f"{file.name} does not match {guide.name}: {lacking:,} samples of each channel "
                "are missing or have no certain time, and read as NaN"
            )
        has_holes |= lacking > 0
        signals += _signals(files, number, file, samples, warnings)
        weaves += [Weave(1, 0, tiling.shape[0])] * file.channels
        laid_out.append(file)
    counts = (sum(region.signals for region in member.regions) for member in members.values())
    bases = dict(zip(members, accumulate(counts, initial=0), strict=False))
    timeline = Timeline(tuple(_events(files, start, epochs.ticks, warnings) if start else ()))
    return Description(
        Layout("MFF", tuple(members.values())),
        tuple(signals),
        *parts.matrix_records(guide.edges[-1], guide.rate, multiplexed=True),
        start=start and start.replace(tzinfo=None),
        numbers=tuple(bases[file.name] + n for file in laid_out for n in range(file.channels)),
        read_timeline=lambda _: timeline,
        segments=epochs.segments(),
        missing=(None,) * len(signals) * has_holes,
        weaves=tuple(weaves) * has_holes,
    )


def _signals(
    files: Files, number: int, file: SignalFile, samples: int, warnings: list[str]
) -> Iterator[Signal]:
    info = Document(files, f"info{number}.xml", "the sensors' kind and calibration", warnings)
    is_eeg = not info.entries("PNSData")
    name = "sensorLayout.xml" if is_eeg else "pnsSet.xml"
    listed = Document(files, name, "channel names", warnings)
    sensors = listed.entries("sensor")
    sensors = [s for s in sensors if not is_eeg or s.findtext("{*}type") in _ELECTRODE_TYPES]
    # Net Station records one channel more than it lists other sensors.
    if len(sensors) not in (file.channels, max(file.channels - (not is_eeg), 1)):
        listed.warn(
            f"lists {len(sensors)} sensors for the {file.channels} channels of {file.name}, "
            "so names are left out"
        )
        sensors = [] if is_eeg else sensors
    numbers = [parts.number(sensor.findtext("{*}number"), -1) for sensor in sensors]
    if not is_eeg and len(sensors) < file.channels and numbers != [*range(len(sensors))]:
        listed.warn("skips a sensor, so the names may be those of other channels")
    gains = _gains(info, file.channels)
    for place in range(file.channels):
        sensor = sensors[place] if place < len(sensors) else Element("sensor")
        name = (sensor.findtext("{*}name") or "").strip()
        label = name if name not in ("", "None") else f"{'E' if is_eeg else 'PNS'}{place + 1}"
        unit = "uV" if is_eeg else sensor.findtext("{*}unit")
        if len(sensor) and not is_eeg and (unit is None or not name):
            listed.warn(f"lacks the name or the unit of {label}")
        yield Signal(label, file.rate, samples, unit or "", gains.get(place + 1) or 1.0)


def _gains(info: Document, channels: int) -> dict[float, float]:
    """Return the gains by channel number, counted from 1."""
    entries = [c for c in info.entries("calibration") if c.findtext("{*}type") == "GCAL"]
    gains = {
        parts.number(channel.get("n")): parts.number(channel.text)
        for entry in entries
        for channel in entry.iterfind(".//{*}ch")
    }
    lacking = [n for n in range(1, channels + 1) if not gains.get(n)]
    if entries and lacking:
        info.warn(f"lacks the gains of {len(lacking)} channels, first of {lacking[0]}; 1 is used")
    return gains


def _events(
    files: Files, start: datetime, ticks: float, warnings: list[str]
) -> Iterator[Annotation]:
    for name in (name.partition("/")[2] for name in files.inside()):
        if not re.fullmatch(r"Events[^/]*\.xml", name, re.I):
            continue
        track, timeless, partial = Document(files, name, "events", warnings), 0, 0
        for event in track.entries("event"):
            time = read_time(event.findtext("{*}beginTime"), start.tzinfo)
            duration = parts.number(event.findtext("{*}duration"), -1)
            code = event.findtext("{*}code")
            if time is None:
                timeless += 1
                continue
            partial += duration < 0 or not code
            yield Annotation((time - start).total_seconds(), max(duration, 0) / ticks, code or "")
        if timeless:
            track.warn(f"has {timeless} events without a readable time, which are left out")
        if partial:
            track.warn(f"has {partial} events whose duration or code is unreadable, and left out")
