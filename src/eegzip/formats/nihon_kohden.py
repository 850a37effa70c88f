"""Nihon Kohden: blocks of samples (.EEG), electrode names (.21E), patient (.PNT) and log (.LOG)."""

from __future__ import annotations

import os
import re
from collections.abc import Iterator
from contextlib import suppress
from datetime import datetime
from itertools import accumulate, groupby, pairwise
from typing import NamedTuple

from eegzip.formats import ini, parts, tiled
from eegzip.formats.description import Annotation, Description, Signal, Timeline
from eegzip.layout.files import Files
from eegzip.layout.model import UINT16, Layout, Member

_NAME = "Nihon Kohden"
_DEVICE = re.compile(rb"(EEG-\d{4}|QI-403|DAE-2100)\w? +V\d\d\.\d\d")
_SUFFIXES = (".21E", ".PNT", ".LOG")
# Each file has a table of blocks, and so has each control block. An entry starts with an address.
_TABLE, _ENTRY_BYTES = 0x91, 20
_FIRST_WAVEFORM, _EXTENSION = 0x17FE, 0x3EE
_CHANNEL_BYTES, _LOG_BYTES = 10, 45
_FIRST_SUB_LOG = 22
_TEN_TWENTY = "FP1 FP2 F3 F4 C3 C4 P3 P4 O1 O2 F7 F8 T3 T4 T5 T6 FZ CZ PZ E PG1 PG2 A1 A2 T1 T2"
_DC_CODES, _MARK_CODES = range(42, 74), (76, 77)
_USUAL_LABELS = (
    dict(enumerate([*_TEN_TWENTY.split(), *(f"X{n}" for n in range(1, 12))]))
    | {code: f"DC{n:02}" for n, code in enumerate(_DC_CODES, 1)}
    | {74: "BN1", 75: "BN2", 76: "Mark1", 77: "Mark2"}
    | {code: f"X{code - 88}" for code in range(100, 254)}
)


class _Block(NamedTuple):
    """A block of interleaved samples, with one more channel that holds marks."""

    codes: tuple[int, ...]
    rate: int
    offset: int
    samples: int
    header: int


def matches(start: bytes, files: Files) -> bool:
    """Recognise the .EEG file, but not the patient file and the log, which begin the same way."""
    is_first = _DEVICE.match(start) and files.read(files.main, _FIRST_WAVEFORM, 1) == b"\1"
    return bool(is_first) and not files.main.upper().endswith(_SUFFIXES)


def companions(files: Files) -> list[str]:
    return [name for suffix in _SUFFIXES if (name := _beside(files, suffix))]


def _beside(files: Files, suffix: str) -> str | None:
    return files.find(os.path.splitext(files.main)[0] + suffix)


def describe(files: Files) -> Description:
    try:
        return _describe(files, parts.size_of(files, files.main))
    except parts.UnmodelledError as cause:
        return parts.unmodelled(files, _NAME, [files.main, *companions(files)], str(cause))


def _describe(files: Files, size: int) -> Description:
    warnings: list[str] = []
    declared = list(_blocks(files, size, warnings))
    blocks = [b._replace(samples=min(b.samples, _room(b, size))) for b in declared]
    groups = [[*alike] for _, alike in groupby((b for b in blocks if b.samples), lambda b: b[:2])]
    if not groups:
        raise parts.UnmodelledError("it holds no samples")
    matrices = [
        tiled.from_runs(UINT16, len(group[0].codes) + 1, [block[2:4] for block in group])
        for group in groups
    ]
    main, regions = tiled.lay_out(Member(files.main, size, b""), matrices)
    others = (Member(name, files.size(name), b"") for name in companions(files))
    (codes, rate, *_), samples = groups[0][0], matrices[0].shape[0]
    warnings += parts.shortfall(
        files.main, sum(b.samples for b in declared), sum(b.samples for b in blocks), 0
    )
    last = max(blocks, key=lambda block: block.offset)
    if (unread := _room(last, size) - last.samples) >= last.rate:
        warnings.append(f"{files.main} has {unread:,} samples after its last block, kept unread")
    if groups[1:]:
        warnings.append(
            "its channels or its rate change; all is kept, and the first stretch is read"
        )
    if lacking := [suffix for suffix in _SUFFIXES if not _beside(files, suffix)]:
        warnings.append(f"it has no {' or '.join(lacking)} file beside it")
    first, labels = tiled.first_numbers(main)[regions[0].offset], _labels(files, codes, warnings)
    joints = [end / rate for end in accumulate(block.samples for block in groups[0][:-1])]
    start = _start(files, groups[0], warnings)
    timeline = Timeline((*(Annotation(at, 0, "boundary") for at in joints), *_log(files, warnings)))
    return Description(
        Layout(_NAME, (main, *others)),
        tuple(_signal(labels.get(code) or str(code), code, rate, samples) for code in codes),
        *parts.matrix_records(samples, rate, multiplexed=True),
        start=start,
        warnings=tuple(dict.fromkeys(warnings)),
        numbers=tuple(range(first, first + len(codes))),
        read_timeline=lambda _: timeline,
        is_offset_binary=True,
    )


def _number(files: Files, offset: int, width: int, name: str | None = None) -> int:
    return int.from_bytes(files.read(name or files.main, offset, width), "little")


def _addresses(files: Files, table: int) -> list[int]:
    entries = range(_number(files, table, 1))
    return [_number(files, table + 1 + entry * _ENTRY_BYTES, 4) for entry in entries]


def _room(block: _Block, size: int) -> int:
    return max(size - block.offset, 0) // (UINT16.width * (len(block.codes) + 1))


def _blocks(files: Files, size: int, warnings: list[str]) -> Iterator[_Block]:
    headers = [
        at for control in _addresses(files, _TABLE) for at in _addresses(files, control + 17)
    ]
    is_extended = files.read(files.main, 0, 8) == b"EEG-1200" and _number(files, _EXTENSION, 4)
    if is_extended and len(headers) > 1:
        raise parts.UnmodelledError("eegzip does not know EEG-1200 files of several blocks")
    for header in headers:
        rate = _number(files, header + 0x1A, 2) & 0x3FFF
        count, first, width = _number(files, header + 0x26, 1), header + 0x27, 1
        if is_extended:  # two more addresses lead to the real channels
            real = _number(files, _number(files, _number(files, _EXTENSION, 4) + 18, 4) + 20, 4)
            count, first, width = _number(files, real + 68, 2), real + 72, 2
        table = files.read(files.main, first, count * _CHANNEL_BYTES)
        starts = range(0, count * _CHANNEL_BYTES, _CHANNEL_BYTES)
        codes = tuple(int.from_bytes(table[at : at + width], "little") for at in starts)
        tenths = _number(files, header + 0x1C, 4)
        block = _Block(codes, rate, first + count * _CHANNEL_BYTES, tenths * rate // 10, header)
        if rate and codes and (tenths or is_extended):
            yield block._replace(samples=_room(block, size)) if is_extended else block
        else:
            warnings.append(f"{files.main} has a block with no rate, channel or length; not read")


def _labels(files: Files, codes: tuple[int, ...], warnings: list[str]) -> dict[int, str]:
    labels = dict(_USUAL_LABELS)
    if name := _beside(files, ".21E"):
        sections = ini.read_lines(files, name)
        for line in sections["electrode"] + sections["reference"]:
            code, equals, label = line.partition("=")
            if equals and code.strip().isdecimal():
                labels[int(code)] = label.strip()
            else:
                warnings.append(f"the line {line!r} of {name} cannot be read, and is left out")
        if not sections["electrode"]:
            warnings.append(f"{name} lists no electrodes, so they have their usual names")
    if unnamed := [str(code) for code in codes if not labels.get(code)]:
        warnings.append(f"{name or files.main} has no names for electrodes {', '.join(unnamed)}")
    return labels


def _signal(label: str, code: int, rate: float, samples: int) -> Signal:
    is_dc = code in _DC_CODES or code in _MARK_CODES
    unit, low, high = ("mV", -12002.9, 12002.56) if is_dc else ("uV", -3200, 3199.902)
    gain = (high - low) / 65535
    return Signal(label, rate, samples, unit, gain, low + 32768 * gain, -32768, 32767)


def _start(files: Files, blocks: list[_Block], warnings: list[str]) -> datetime | None:
    """Return the start from a block's BCD date, with the century from the patient file."""
    clocks = [_time(files.read(files.main, b.header + 0x14, 6).hex(), "%y") for b in blocks]
    for (earlier, later), block in zip(pairwise(clocks), blocks, strict=False):
        if earlier and later and (later - earlier).total_seconds() > block.samples / block.rate + 1:
            warnings.append(f"{files.main} has pauses, which its times leave out; see 'boundary'")
    patient = _beside(files, ".PNT")
    start = _time(files.read(patient, 0x40, 14).decode("latin-1"), "%Y") if patient else None
    if start is None and (patient or clocks[0] is None):
        outcome = "the first block's is used" if clocks[0] else "the start is left out"
        warnings.append(f"the date in {patient or files.main} cannot be read, so {outcome}")
    return start or clocks[0]


def _time(digits: str, year: str) -> datetime | None:
    with suppress(ValueError):
        return datetime.strptime(digits, f"{year}%m%d%H%M%S")
    return None


def _log(files: Files, warnings: list[str]) -> Iterator[Annotation]:
    """Yield the log's events. Their times, like the signals, leave out pauses between blocks."""
    if not (name := _beside(files, ".LOG")):
        return

    def entries(block: int) -> list[bytes]:
        address = _number(files, _TABLE + 1 + block * _ENTRY_BYTES, 4, name)
        count = _number(files, address + 0x12, 1, name) if address else 0
        data = files.read(name, address + 0x14, count * _LOG_BYTES)
        is_lost = block < blocks and not 0 < address < (files.size(name) or 0) - 0x12
        if is_lost or len(data) < count * _LOG_BYTES:
            warnings.append(f"{name} is cut off or damaged, so events are left out")
        return [data[at : at + _LOG_BYTES] for at in range(0, len(data), _LOG_BYTES)]

    if not _DEVICE.match(files.read(name, 0, 16)) or (files.size(name) or 0) <= _TABLE:
        warnings.append(f"{name} does not begin as a log does, so events may be left out")
    blocks = _number(files, _TABLE, 1, name)
    for block in range(blocks):
        logs = entries(block)
        # A second list has the rest of each text, and the fraction of its second.
        rests = entries(block + _FIRST_SUB_LOG) if blocks < _FIRST_SUB_LOG else []
        if len(rests) not in (0, len(logs)):
            warnings.append(f"the two lists in {name} differ, so fractions of seconds are left out")
        for log, rest in zip(
            logs, rests if len(rests) == len(logs) else [b""] * len(logs), strict=True
        ):
            text = parts.c_string(log[:20] + rest[:20])
            if time := re.fullmatch(rb"(\d\d)(\d\d)(\d\d)", log[20:26]):
                onset = 3600 * int(time[1]) + 60 * int(time[2]) + int(time[3])
                fraction = int(rest[24:30]) / 1e6 if rest[24:30].isdigit() else 0
                yield Annotation(onset + fraction, 0, text)
            else:
                warnings.append(f"the event {text!r} in {name} has no time, and is left out")
