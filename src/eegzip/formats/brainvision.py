"""BrainVision: a text header, a marker file and a data file."""

from __future__ import annotations

import re
from contextlib import suppress
from datetime import datetime
from functools import partial

from eegzip.errors import InputError, SettingsError
from eegzip.formats import ini, parts, tiled
from eegzip.formats.description import Annotation, Description, Files, Signal, Timeline
from eegzip.formats.parts import UnmodelledError
from eegzip.layout.model import Field, Layout, Member, Region, sample_type
from eegzip.text import decode_document

_FIRST_LINE = re.compile(r"\s*Brain ?Vision [\w -]*Header File", re.I)
_TYPES = {"int_16": "i2", "uint_16": "u2", "int_32": "i4", "ieee_float_32": "f4"}

_Sections = dict[str, dict[str, str]]


def matches(start: bytes, files: Files) -> bool:
    return bool(_FIRST_LINE.match(decode_document(start)))


def companions(files: Files) -> list[str]:
    data, markers = _find_files(files, _read(files, files.main))
    return [markers, data] if markers else [data]


def describe(files: Files) -> Description:
    header = _read(files, files.main)
    data, markers = _find_files(files, header)
    try:
        return _describe(files, header, data, markers)
    except UnmodelledError as cause:
        return parts.unmodelled(files, "BrainVision", [files.main, *companions(files)], str(cause))


def new_layout(
    stem: str,
    dtype: str,
    rate: float,
    labels: list[str],
    gain: float,
    unit: str,
    start: datetime | None,
) -> Layout:
    """A recording whose multiplexed samples are yet to come."""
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


def _read(files: Files, name: str) -> _Sections:
    sections = ini.read_lines(files, name)
    return {"common infos": {}} | {title: ini.as_keys(lines) for title, lines in sections.items()}


def _cells(entry: str) -> list[str]:
    return [cell.replace("\\1", ",") for cell in entry.split(",")] + [""] * 6


def _find_files(files: Files, header: _Sections) -> tuple[str, str | None]:
    stem = files.main.rpartition(".")[0]
    data, markers = (
        header["common infos"].get(key, "").replace("$b", stem)
        for key in ("datafile", "markerfile")
    )
    if not data:
        raise InputError("the BrainVision header names no DataFile")
    data = parts.need_companion(files, data, renamed=True)
    found = parts.find_companion(files, markers, renamed=True) if markers else None
    return data, None if found in (data, files.main) else found


def _describe(files: Files, header: _Sections, data: str, markers: str | None) -> Description:
    common, binary = header["common infos"], header.get("binary infos", {})
    order = ">" if binary.get("usebigendianorder", "").lower() == "yes" else "<"
    kind = sample_type(order + _TYPES.get(binary.get("binaryformat", "int_16").lower(), "?"))
    if common.get("dataformat", "binary").lower() != "binary":
        raise UnmodelledError("its samples are written as text")
    if kind is None or any(
        parts.number(binary.get(k)) for k in ("segmentheadersize", "channeloffset")
    ):
        raise UnmodelledError("eegzip does not model its [Binary Infos]")
    channels, size = int(parts.number(common.get("numberofchannels"))), parts.size_of(files, data)
    offset = min(max(int(parts.number(binary.get("dataoffset"))), 0), size)
    room = max(size - offset - max(int(parts.number(binary.get("trailersize"))), 0), 0)
    # A V-Amp stores one more channel than it lists, which is no signal.
    stored = channels + 1 if channels > 0 and files.main.lower().endswith(".ahdr") else channels
    samples, rest = divmod(room, kind.width * max(stored, 1))
    multiplexed = common.get("dataorientation", "").lower() != "vectorized"
    declared = int(parts.number(common.get("datapoints")))
    if not multiplexed and declared > samples:
        raise UnmodelledError(f"{data} is shorter than the header says")
    samples = declared if declared > 0 and not multiplexed else samples
    regions = parts.matrix_region(kind, offset, stored, samples, multiplexed)
    rate = parts.rate_of(f"{1e6 / (parts.number(common.get('samplinginterval')) or -1):.14g}")
    signals = []
    for number in range(channels):
        label, _, gain, unit, *_ = _cells(
            header.get("channel infos", {}).get(f"ch{number + 1}", "")
        )
        signals.append(
            Signal(label or str(number), rate, samples, unit or "µV", parts.number(gain, 1))
        )
    texts = [parts.text_member(files, name) for name in (files.main, markers) if name]
    member, multiplexed = tiled.one_matrix(Member(data, size, b""), regions)
    layout = Layout("BrainVision", (*texts, member))
    warnings = parts.shortfall(data, declared, samples, rest)
    if common.get("markerfile") and not markers:
        warnings += (f"its marker file {common['markerfile']!r} is missing",)
    if (domain := common.get("datatype", "").upper()) not in ("", "TIMEDOMAIN"):
        warning = f"its values are spectra or the like ({domain}), and no signals in time"
        return Description(layout, warnings=(warning, *warnings))
    return Description(
        layout,
        tuple(signals),
        *parts.matrix_records(samples, rate, multiplexed),
        start=_start(texts[-1].head),
        warnings=warnings,
        read_timeline=partial(_read_markers, markers, rate),
    )


def _start(markers: bytes) -> datetime | None:
    if found := re.search(r"New Segment,.*,(\d{20})", decode_document(markers[:8192]), re.I):
        with suppress(ValueError):
            return datetime.strptime(found[1], "%Y%m%d%H%M%S%f")
    return None


def _read_markers(name: str | None, rate: float, files: Files) -> Timeline:
    annotations: list[Annotation] = []
    for entry in _read(files, name).get("marker infos", {}).values() if name and rate else ():
        kind, text, position, size, *_ = _cells(entry)
        onset = (parts.number(position, 1) - 1) / rate
        # The first segment's marker only dates the recording.
        if annotations or onset > 0 or kind.lower() != "new segment":
            annotations.append(Annotation(onset, parts.number(size) / rate, f"{kind}/{text}"))
    return Timeline(tuple(annotations))
