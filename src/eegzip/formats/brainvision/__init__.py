"""BrainVision: a text header, a marker file and a data file."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import replace
from datetime import datetime
from difflib import get_close_matches

from eegzip.errors import InputError, SettingsError
from eegzip.formats import ini, parts, tiled
from eegzip.formats.brainvision.markers import Markers, read_markers, split_cells
from eegzip.formats.description import Description, Signal, Timeline
from eegzip.formats.doubts import NO_CALIBRATION, NO_RATE, Doubts
from eegzip.formats.parts import UnmodelledError
from eegzip.layout.files import Files
from eegzip.layout.model import Field, Layout, Member, Region, SampleType, sample_type
from eegzip.text import decode_document

_FIRST_LINE = re.compile(r"\s*Brain\s?Vision\s[\w\s-]*Header\sFile", re.I)
_TYPES = {"int_16": "i2", "uint_16": "u2", "int_32": "i4", "ieee_float_32": "f4"}
_USED_KEYS = {
    "common infos": (
        *("datafile", "markerfile", "dataformat", "dataorientation", "datatype"),
        *("numberofchannels", "datapoints", "samplinginterval"),
    ),
    "binary infos": (
        *("binaryformat", "usebigendianorder", "dataoffset", "trailersize"),
        *("segmentheadersize", "channeloffset"),
    ),
    "ascii infos": ("decimalsymbol", "skiplines", "skipcolumns"),
    "channel infos": (),
}

_Sections = dict[str, dict[str, str]]


def matches(start: bytes, files: Files) -> bool:
    """Recognise a header, by its name and first section if its first line is damaged."""
    text, is_named_so = decode_document(start), files.main.lower().endswith((".vhdr", ".ahdr"))
    return bool(_FIRST_LINE.match(text)) or (is_named_so and "[common infos]" in text.lower())


def companions(files: Files) -> list[str]:
    data, markers = _find_files(files, _read_header(files, Doubts()))
    return [markers, data] if markers else [data]


def describe(files: Files) -> Description:
    doubts = Doubts()
    header = _read_header(files, doubts)
    try:
        found = _describe(files, header, doubts)
    except UnmodelledError as cause:
        found = parts.unmodelled(files, "BrainVision", [files.main, *companions(files)], str(cause))
    return replace(found, warnings=found.warnings + _file_warnings(files, header))


def new_layout(
    stem: str,
    dtype: str,
    rate: float,
    labels: list[str],
    gain: float,
    unit: str,
    start: datetime | None,
) -> Layout:
    """Return the layout of a live recording, whose multiplexed samples are yet to come."""
    binary, kind = (
        {"<" + code: name for name, code in _TYPES.items()}.get(dtype),
        sample_type(dtype),
    )
    if not binary or not kind or kind.kind == "u":
        raise SettingsError("dtype: it must be int16, int32 or float32")
    if not all(text.isprintable() for text in (stem, unit, *labels)):
        raise SettingsError("the file's name, the unit and the labels must be printable text")
    *names, unit = (text.replace(",", "\\1") for text in (*labels, unit))
    common = ["", "[Common Infos]", "Codepage=UTF-8", f"DataFile={stem}.eeg"]
    texts = {
        f"{stem}.vhdr": [
            *("Brain Vision Data Exchange Header File Version 1.0", *common),
            *(f"MarkerFile={stem}.vmrk", "DataFormat=BINARY", "DataOrientation=MULTIPLEXED"),
            *(f"NumberOfChannels={len(labels)}", f"SamplingInterval={1e6 / rate!r}"),
            *("", "[Binary Infos]", f"BinaryFormat={binary.upper()}", "", "[Channel Infos]"),
            *(f"Ch{number}={name},,{gain!r},{unit}" for number, name in enumerate(names, 1)),
        ],
        f"{stem}.vmrk": [
            *("Brain Vision Data Exchange Marker File, Version 1.0", *common, "", "[Marker Infos]"),
            "Mk1=New Segment,,1,1,0" + (f",{start:%Y%m%d%H%M%S%f}" if start else ""),
        ],
    }
    heads = {name: "\r\n".join([*lines, ""]).encode() for name, lines in texts.items()}
    data = Member(f"{stem}.eeg", None, b"", (Region(0, None, (Field(kind, 1, len(labels)),)),))
    return Layout(
        "BrainVision", (*(Member(name, len(head), head) for name, head in heads.items()), data)
    )


def _read_header(files: Files, doubts: Doubts) -> _Sections:
    """Parse the sections that hold keys. All others hold free text."""
    sections, header = ini.read_lines(files, files.main), {}
    for title, used in _USED_KEYS.items():
        keys = header[title] = ini.as_keys(sections[title])
        absent = [key for key in used if key not in keys]
        for line in sections[title]:
            key, equals, value = map(str.strip, line.partition("="))
            is_misspelt = key.lower() not in used and get_close_matches(key.lower(), absent, 1, 0.8)
            if not equals or is_misspelt or keys[key.lower()] != value:
                doubts.add("misspelt or repeated lines of the header are ignored", line)
    return header


def _named_files(files: Files, header: _Sections) -> list[str]:
    """Return the names of the data file and the marker file. Either may be empty."""
    stem, common = files.main.rpartition(".")[0], header["common infos"]
    return [common.get(key, "").replace("$b", stem) for key in ("datafile", "markerfile")]


def _find_files(files: Files, header: _Sections) -> tuple[str, str | None]:
    data, markers = _named_files(files, header)
    if not data:
        raise InputError("the BrainVision header names no DataFile")
    data = parts.need_companion(files, data, renamed=True)
    found = parts.find_companion(files, markers, renamed=True) if markers else None
    return data, None if found in (data, files.main) else found


def _file_warnings(files: Files, header: _Sections) -> tuple[str, ...]:
    named_data, named_markers = _named_files(files, header)
    data, markers = _find_files(files, header)
    warnings = parts.renaming_warnings(files, named_data, data)
    if markers:
        return warnings + parts.renaming_warnings(files, named_markers, markers)
    if named_markers:
        return (*warnings, f"its marker file {named_markers!r} is missing")
    if unnamed := parts.namesake(files, "markers.vmrk"):
        return (*warnings, f"it names no MarkerFile, so {unnamed} is left out")
    return warnings


def _describe(files: Files, header: _Sections, doubts: Doubts) -> Description:
    common, (data, marker_file) = header["common infos"], _find_files(files, header)
    channels = doubts.count(common.get("numberofchannels", ""), "NumberOfChannels")
    is_text = common.get("dataformat", "").upper() == "ASCII"
    found = (_as_text if is_text else _as_binary)(files, header, data, channels, doubts)
    texts = [parts.text_member(files, name) for name in (files.main, marker_file) if name]
    layout = Layout("BrainVision", (*texts, *found.layout.members))
    if (domain := common.get("datatype", "").upper()) not in ("", "TIMEDOMAIN"):
        what = "spectra or the like" if "FREQUENCY" in domain else "of an unknown DataType"
        warning = f"its values are {what} ({domain}), not time signals"
        return Description(layout, warnings=(warning, *doubts.warnings))
    interval = common.get("samplinginterval", "")
    rate = parts.rate_of(f"{1e6 / (parts.number(interval) or -1):.14g}")
    if not rate:
        doubts.add(NO_RATE, f"SamplingInterval={interval}")
    entries = dict(header["channel infos"])
    signals = [
        _signal(n, entries.pop(f"ch{n + 1}", ""), rate, stored.samples, doubts)
        for n, stored in enumerate(found.signals)
    ]
    for key, entry in entries.items():
        doubts.add(
            f"lines that describe none of its {channels} channels are ignored", f"{key}={entry}"
        )
    markers = read_markers(files, marker_file, rate) if marker_file else Markers()
    return replace(
        found,
        layout=layout,
        signals=tuple(signals),
        record_seconds=found.record_seconds / rate if rate else 0.0,
        start=markers.start,
        epochs=_find_epochs(common, markers, signals[0].samples, doubts) if signals else (),
        warnings=doubts.warnings + found.warnings + markers.warnings,
        read_timeline=lambda _: Timeline(markers.annotations),
    )


def _find_epochs(
    common: dict[str, str], markers: Markers, samples: int, doubts: Doubts
) -> Sequence[int]:
    """Return where epochs start. Only markers show that for segments of unequal length."""
    if common.get("segmentationtype", "").upper() in ("", "NOTSEGMENTED"):
        return ()
    if length := doubts.count(common.get("segmentdatapoints", ""), "SegmentDataPoints"):
        return range(0, samples, length)
    return sorted({0, *(first for first in markers.segments if 0 < first < samples)})


def _sample_type(header: _Sections, doubts: Doubts) -> SampleType:
    binary = header["binary infos"]
    written = header["common infos"].get("dataformat", "binary")
    if written.lower() != "binary":
        raise UnmodelledError(f"its DataFormat, {written!r}, is neither BINARY nor ASCII")
    for key in ("SegmentHeaderSize", "ChannelOffset"):
        if doubts.count(binary.get(key.lower(), ""), key):
            raise UnmodelledError(f"eegzip cannot interpret data with a {key}")
    if "binaryformat" not in binary:
        doubts.add("it gives no BinaryFormat, so INT_16 is assumed")
    name, big = binary.get("binaryformat", "int_16"), binary.get("usebigendianorder") or "no"
    if big.lower() not in ("yes", "no"):
        doubts.add("UseBigEndianOrder is neither YES nor NO, so NO is assumed", big)
    kind = sample_type((">" if big.lower() == "yes" else "<") + _TYPES.get(name.lower(), "?"))
    if kind is None:
        raise UnmodelledError(f"eegzip does not know its BinaryFormat, {name!r}")
    return kind


def _is_multiplexed(header: _Sections, doubts: Doubts) -> bool:
    orientation = header["common infos"].get("dataorientation", "").upper()
    multiplexed = not orientation.startswith("V")
    if orientation != (assumed := "MULTIPLEXED" if multiplexed else "VECTORIZED"):
        doubts.add(
            f"its DataOrientation is missing or unknown, so {assumed} is assumed", orientation
        )
    return multiplexed


def _as_text(
    files: Files, header: _Sections, data: str, channels: int, doubts: Doubts
) -> Description:
    """Describe a text data file, as `_as_binary` does a binary one."""
    from eegzip.formats.brainvision import as_text  # binary files need not wait for NumPy

    multiplexed = _is_multiplexed(header, doubts)
    if not 0 < channels <= as_text.MOST_CHANNELS:
        raise UnmodelledError(f"it declares {channels:,} channels")
    entries = (header["channel infos"].get(f"ch{n + 1}", "") for n in range(channels))
    labels = [split_cells(entry)[0] for entry in entries]
    found = as_text.describe(files, data, header["ascii infos"], labels, multiplexed, doubts)
    declared = doubts.count(header["common infos"].get("datapoints", ""), "DataPoints")
    if declared not in (0, held := found.signals[0].samples):
        doubts.add(f"the header gives {declared:,} samples, but {data} holds {held:,}")
    return found


def _as_binary(
    files: Files, header: _Sections, data: str, channels: int, doubts: Doubts
) -> Description:
    """Describe the data file alone, with one sample a second."""
    common, binary = header["common infos"], header["binary infos"]
    kind, size = _sample_type(header, doubts), parts.size_of(files, data)
    offset = min(doubts.count(binary.get("dataoffset", ""), "DataOffset"), size)
    room = max(size - offset - doubts.count(binary.get("trailersize", ""), "TrailerSize"), 0)
    # A V-Amp stores one more channel than it lists, which is no signal.
    stored = channels + 1 if channels and files.main.lower().endswith(".ahdr") else channels
    held, rest = divmod(room, kind.width * max(stored, 1))
    multiplexed = _is_multiplexed(header, doubts)
    declared = doubts.count(common.get("datapoints", ""), "DataPoints")
    if not multiplexed and declared > held:
        raise UnmodelledError(f"{data} is shorter than the header says")
    samples = held if multiplexed else declared or held
    for warning in parts.shortfall(data, declared, held, rest) + parts.surplus(data, samples, held):
        doubts.add(warning)
    regions = parts.matrix_region(kind, offset, stored, samples, multiplexed)
    member, multiplexed = tiled.one_matrix(Member(data, size, b""), regions)
    signals, records = (
        (Signal("", 1, samples),) * channels,
        parts.matrix_records(samples, 1, multiplexed),
    )
    return Description(Layout("BrainVision", (member,)), signals, *records)


def _signal(number: int, entry: str, rate: float, samples: int, doubts: Doubts) -> Signal:
    """Parse a channel's entry: its name, reference, resolution and unit, which may be empty."""
    line = f"Ch{number + 1}={entry}"
    label, _, resolution, unit, following, *_ = split_cells(entry)
    if re.fullmatch(r"[-+]?\d+,\d+([eE][-+]?\d+)?", joined := f"{resolution},{unit}".strip()):
        doubts.add("a comma within a channel's resolution is read as a decimal point", line)
        resolution, unit = joined, following
    gain = parts.number(resolution.strip() or 1)
    # A number in the unit's place means that a stray comma has shifted the cells.
    if not gain or entry.count(",") < 2 or parts.number(unit, 1) != 1:
        doubts.add(NO_CALIBRATION, line)
        return Signal(label or str(number), rate, samples)
    if not label:
        doubts.add("channels without a name are named by their number", line)
    return Signal(label or str(number), rate, samples, unit.strip() or "µV", gain)
