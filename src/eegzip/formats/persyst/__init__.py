"""Persyst: a text header (.lay) with the comments, and multiplexed samples (.dat)."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Iterator
from difflib import get_close_matches

from eegzip.errors import InputError
from eegzip.formats import ini, parts
from eegzip.formats.description import Description, Signal, Timeline
from eegzip.formats.persyst import times
from eegzip.layout.files import Files
from eegzip.layout.model import INT16, INT32, Layout, Member
from eegzip.text import decode_document, file_name

_FIRST_SECTION = re.compile(r"(\s*;.*\n)*\s*\[\w+\]")
_LOOKED_AT_BYTES = 1 << 20
_TYPES = {"0": INT16, "7": INT32}
_SECTIONS = ("fileinfo", "patient", "channelmap", "sampletimes", "comments")
_MOST_FAULTS = 10


def matches(start: bytes, files: Files) -> bool:
    """Recognise a .lay header, but not one that only annotates another maker's recording."""
    if not _FIRST_SECTION.match(decode_document(start)):
        return False
    info = ini.as_keys(ini.read_lines(files, files.main, _LOOKED_AT_BYTES)["fileinfo"])
    return "waveformcount" in info and "interleaved" in info.get("filetype", "interleaved").lower()


def companions(files: Files) -> list[str]:
    return [_data_file(files, ini.as_keys(ini.read_lines(files, files.main)["fileinfo"]))]


def _data_file(files: Files, info: dict[str, str]) -> str:
    if not info.get("file"):
        raise InputError("the Persyst header names no File")
    # It often has the path at which the recorder wrote it.
    return parts.need_companion(files, file_name(info["file"]), renamed=True)


def describe(files: Files) -> Description:
    sections = ini.read_lines(files, files.main)
    info = ini.as_keys(sections["fileinfo"])
    data = _data_file(files, info)
    try:
        return _describe(files, data, sections, info)
    except parts.UnmodelledError as cause:
        return parts.unmodelled(files, "Persyst", [files.main, data], str(cause))


def _describe(
    files: Files, data: str, sections: defaultdict[str, list[str]], info: dict[str, str]
) -> Description:
    faults, size = [*_stray_lines(sections)], parts.size_of(files, data)
    kind = _TYPES.get(info.get("datatype", "0"))
    if kind is None:
        raise parts.UnmodelledError(f"eegzip does not know its DataType {info['datatype']}")
    channels, offset = (parts.number(info.get(k), -1) for k in ("waveformcount", "headerlength"))
    rate, gain = parts.rate_of(info.get("samplingrate")), parts.number(info.get("calibration"))
    for key, is_sound, outcome in (
        ("DataType", "datatype" in info, "the samples are assumed to have 16 bits"),
        ("HeaderLength", 0 <= offset <= size, "the samples are read from the first byte"),
        ("SamplingRate", rate, "the rate is left out"),
        ("Calibration", gain, "the samples read as stored, without a unit"),
    ):
        if not is_sound:
            spelled = repr(info[key.lower()]) if key.lower() in info else "missing"
            faults.append(f"{key} is {spelled}, so {outcome}")
    channels, offset = int(max(channels, 0)), int(offset) if 0 <= offset <= size else 0
    samples, rest = divmod(size - offset, kind.width * max(channels, 1))
    regions = parts.matrix_region(kind, offset, channels, samples, multiplexed=True)
    labels = _labels(sections["channelmap"], channels, faults)
    stamps = times.read_stamps(sections["sampletimes"], faults) if rate else []
    segments = times.find_segments(stamps, rate, samples, faults) if stamps else []
    numbers = [info.get("calibration", ""), info.get("samplingrate", ""), *sections["sampletimes"]]
    has_commas = "," in "".join(numbers)
    comments = times.read_comments(sections["comments"], segments, rate, has_commas, faults)
    first_time = stamps[0].seconds - stamps[0].sample / rate if stamps else None
    start = times.read_start(ini.as_keys(sections["patient"]), first_time, has_commas, faults)
    if len(faults) > _MOST_FAULTS:
        faults[_MOST_FAULTS:] = [f"{len(faults) - _MOST_FAULTS:,} more lines have such faults"]
    return Description(
        Layout("Persyst", (parts.text_member(files, files.main), Member(data, size, b"", regions))),
        tuple(Signal(label, rate, samples, "uV" if gain else "", gain or 1) for label in labels),
        *parts.matrix_records(samples, rate, multiplexed=True),
        start=start,
        warnings=parts.renaming_warnings(files, info["file"], data)
        + parts.shortfall(data, 0, samples, rest)
        + tuple(f"in {files.main}, {fault}" for fault in faults),
        read_timeline=lambda _: Timeline(comments),
        segments=tuple(segments),
    )


def _stray_lines(sections: defaultdict[str, list[str]]) -> Iterator[str]:
    """Yield the lines that a misspelt or missing heading has left in the wrong section."""
    lacking = [name for name in _SECTIONS if name not in sections]
    for name, lines in sections.items():
        if name not in _SECTIONS and lines and get_close_matches(name, lacking, cutoff=0.85):
            yield f"the section [{name}] is unknown, and is left out"
        elif name in ("fileinfo", "patient"):
            stray = (line for line in lines if not re.match(r"[^\W\d][^=]*=", line))
            yield from (f"the line {line!r} cannot be read, and is left out" for line in stray)


def _labels(lines: list[str], channels: int, faults: list[str]) -> list[str]:
    labels: dict[float, str] = {}
    for line in lines:
        label, _, spelled = line.rpartition("=")
        if 1 <= (number := parts.number(spelled)) <= channels and number not in labels:
            labels[number] = label.strip()
        else:
            faults.append(f"the line {line!r} of [ChannelMap] fits no channel, and is left out")
    if unnamed := sum(not labels.get(n + 1) for n in range(channels)):
        faults.append(f"[ChannelMap] lacks {unnamed} labels, so those channels are numbered")
    return [labels.get(n + 1) or str(n) for n in range(channels)]
