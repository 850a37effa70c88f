"""Persyst: a text header (.lay) with the comments, and multiplexed samples (.dat)."""

from __future__ import annotations

import re
from contextlib import suppress
from datetime import datetime
from itertools import pairwise

from eegzip.errors import InputError
from eegzip.formats import ini, parts
from eegzip.formats.description import Annotation, Description, Files, Signal, Timeline
from eegzip.layout.model import INT16, INT32, Layout, Member
from eegzip.text import decode_document, file_name

_FIRST_SECTION = re.compile(r"(\s*;.*\n)*\s*\[\w+\]")
_LOOKED_AT_BYTES = 1 << 20
_DAY = 86_400
_TYPES = {"0": INT16, "7": INT32}
_DATES = ("%m/%d/%Y", "%m/%d/%y", "%d-%m-%Y", "%d-%m-%y", "%Y.%m.%d", "%Y/%m/%d", "%Y-%m-%d")


def matches(start: bytes, files: Files) -> bool:
    """A .lay file may also annotate another maker's recording, and is then none itself."""
    if not _FIRST_SECTION.match(decode_document(start)):
        return False
    info = ini.as_keys(ini.read_lines(files, files.main, _LOOKED_AT_BYTES)["fileinfo"])
    return "waveformcount" in info and "interleaved" in info.get("filetype", "interleaved").lower()


def companions(files: Files) -> list[str]:
    named = ini.as_keys(ini.read_lines(files, files.main)["fileinfo"]).get("file")
    if not named:
        raise InputError("the Persyst header names no File")
    # It often has the path at which the recorder wrote it.
    return [parts.need_companion(files, file_name(named), renamed=True)]


def describe(files: Files) -> Description:
    (data,) = companions(files)
    try:
        return _describe(files, data)
    except parts.UnmodelledError as cause:
        return parts.unmodelled(files, "Persyst", [files.main, data], str(cause))


def _describe(files: Files, data: str) -> Description:
    sections = ini.read_lines(files, files.main)
    info, size = ini.as_keys(sections["fileinfo"]), parts.size_of(files, data)
    kind = _TYPES.get(info.get("datatype", "0"))
    if kind is None:
        raise parts.UnmodelledError(f"eegzip does not know its DataType {info['datatype']}")
    channels = int(parts.number(info.get("waveformcount")))
    offset = min(max(int(parts.number(info.get("headerlength"))), 0), size)
    samples, rest = divmod(size - offset, kind.width * max(channels, 1))
    regions = parts.matrix_region(kind, offset, channels, samples, multiplexed=True)
    rate, gain = parts.rate_of(info.get("samplingrate")), parts.number(info.get("calibration"))
    pairs = (line.rpartition("=") for line in sections["channelmap"])
    labels = {parts.number(number) - 1: label.strip() for label, _, number in pairs}
    unit = "uV" if gain else ""
    comments = tuple(filter(None, map(_comment, sections["comments"])))
    return Description(
        Layout("Persyst", (parts.text_member(files, files.main), Member(data, size, b"", regions))),
        tuple(
            Signal(labels.get(n) or str(n), rate, samples, unit, gain or 1) for n in range(channels)
        ),
        *parts.matrix_records(samples, rate, multiplexed=True),
        start=_start(ini.as_keys(sections["patient"])),
        warnings=parts.shortfall(data, 0, samples, rest) + _pauses(sections["sampletimes"], rate),
        read_timeline=lambda _: Timeline(comments),
    )


def _pauses(lines: list[str], rate: float) -> tuple[str, ...]:
    """Each line gives a sample's time of day, in seconds."""
    pairs = ini.as_keys(lines).items() if rate else ()
    starts = [parts.number(time) - parts.number(sample) / rate for sample, time in pairs]
    if any(1 < (later - earlier) % _DAY < _DAY - 1 for earlier, later in pairwise(starts)):
        return ("it has pauses, which its times leave out: the samples read end to end",)
    return ()


def _comment(line: str) -> Annotation | None:
    cells = line.split(",", 4)
    if len(cells) < 5:
        return None
    return Annotation(parts.number(cells[0]), parts.number(cells[1]), cells[4])


def _start(patient: dict[str, str]) -> datetime | None:
    text = f"{patient.get('testdate')} {patient.get('testtime')}"
    for pattern in (f"{date} {time}" for date in _DATES for time in ("%H:%M:%S", "%H:%M:%S.%f")):
        with suppress(ValueError):
            return datetime.strptime(text, pattern)
    return None
