"""Goes through the chunks of an XDF file, and past any damage to the next boundary chunk."""

from __future__ import annotations

import struct
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any, NamedTuple
from xml.etree import ElementTree

import numpy as np

from eegzip.array_types import Float64s
from eegzip.container.limits import MAX_SIGNALS, MAX_STREAMS
from eegzip.formats import parts
from eegzip.formats.doubts import Doubts
from eegzip.formats.transcribed import PAGE_BYTES
from eegzip.layout.files import Files
from eegzip.native import Kernel

MAGIC = b"XDF:"

_STREAM_HEADER, _SAMPLES, _CLOCK_OFFSET = 2, 3, 4
_BOUNDARY = bytes.fromhex("43a546dccbf5410fb30ed5467383cbe4")
_TYPES = {"int8": "i1", "int16": "<i2", "int32": "<i4", "int64": "<i8", "float32": "<f4"}
_TYPES |= {"double64": "<f8", "string": ""}
_LONGEST_START = 9 + 2 + 4 + 9  # a chunk's length, tag and stream, and its count of samples
_LONGEST_TEXT = 16 << 20
_SEARCH_BYTES = 1 << 14

_read_stamps = Kernel("ez_read_stamps", "u8* int int int double f64* i64*")


@dataclass(eq=False)
class Stream:
    number: int
    name: str
    content: str  # such as "EEG" or "Markers"
    rate: float  # 0 if it is irregular
    dtype: str  # empty for strings
    labels: list[str]
    units: list[str]
    last_stamp: float = 0.0
    clock_offsets: list[tuple[float, float]] = field(default_factory=list)  # when, and how much

    @property
    def period(self) -> float:
        return 1 / self.rate if self.rate else 0.0

    @property
    def width(self) -> int:
        return int(self.dtype[-1]) * len(self.labels)

    @property
    def has_events(self) -> bool:
        is_named_so = self.content.lower().startswith(("marker", "event"))
        return not self.dtype or (is_named_so and not self.rate)

    def on_recorder_clock(self, stamps: Any) -> Float64s:
        """Add the offsets that the recorder has measured between the stream's clock and its own."""
        times, offsets = np.array(sorted(self.clock_offsets) or [(0.0, 0.0)]).T
        return stamps + np.interp(stamps, times, offsets)


class Run(NamedTuple):
    """Samples of one stream that follow each other in the file."""

    stream: Stream
    chunk_start: int
    start: int
    end: int
    stamps: Float64s
    texts: list[str]  # for each sample, if they are events


class _DamageError(Exception):
    """A chunk cannot be read."""


class Walk:
    """An iterator over the file's runs, which fills `streams` and `doubts` as it goes."""

    def __init__(self, files: Files) -> None:
        self._files, self._size = files, parts.size_of(files, files.main)
        self.streams: dict[int, Stream] = {}
        self.doubts = Doubts()

    def __iter__(self) -> Iterator[Run]:
        position = len(MAGIC)
        while position < self._size:
            done = position
            try:
                start = self._read(position, _LONGEST_START)
                length, used = _take_length(start, 0)
                end = position + used + length
                if length < 2 or end > self._size:
                    raise _DamageError
                for run in self._read_chunk(position, start, used, end):
                    done = run.end
                    yield run
            except (_DamageError, struct.error):
                end = self._after_next_boundary(done)
                self.doubts.add(
                    "chunks that are cut off or damaged are kept, but not read",
                    f"bytes {done:,} to {end:,}",
                )
            position = end

    def _read(self, offset: int, size: int) -> bytes:
        return self._files.read(self._files.main, offset, size)

    def _after_next_boundary(self, position: int) -> int:
        for start in range(position, self._size, _SEARCH_BYTES):
            if (found := self._read(start, _SEARCH_BYTES + len(_BOUNDARY)).find(_BOUNDARY)) >= 0:
                return start + found + len(_BOUNDARY)
        return self._size

    def _read_chunk(self, position: int, start: bytes, used: int, end: int) -> Iterator[Run]:
        (tag,) = struct.unpack_from("<H", start, used)
        if tag not in (_STREAM_HEADER, _SAMPLES, _CLOCK_OFFSET):
            return
        (number,) = struct.unpack_from("<I", start, used + 2)
        stream, content = self.streams.get(number), position + used + 6
        if content > end:
            raise _DamageError
        if tag == _STREAM_HEADER:
            self._add_stream(number, self._read(content, min(end - content, _LONGEST_TEXT)))
        elif not stream:
            self.doubts.add_once("streams without a usable header are not read", str(number))
        elif tag == _CLOCK_OFFSET:
            stream.clock_offsets.append(struct.unpack("<2d", self._read(content, 16)))
        else:
            count, used = _take_length(start, used + 6)
            read = self._read_numbers if stream.dtype else self._read_strings
            yield from read(stream, position, position + used, end, count) if count else ()

    def _add_stream(self, number: int, xml: bytes) -> None:
        if number in self.streams or len(self.streams) == MAX_STREAMS:
            problem = f"repeated stream headers, and those after the {MAX_STREAMS}th, are ignored"
            return self.doubts.add_once(problem, str(number))
        with suppress(ElementTree.ParseError, ValueError, LookupError):
            info = ElementTree.fromstring(xml.decode(errors="replace").strip("\0 \r\n"))
            count, dtype = int(_text(info, "channel_count")), _TYPES[_text(info, "channel_format")]
            # A 64-bit integer takes two of an archive's signals, and each stream's stamps three.
            taken = sum(2 * len(other.labels) + 3 for other in self.streams.values())
            if count > 0 and taken + 2 * count + 3 <= MAX_SIGNALS:
                name = _text(info, "name") or str(number)
                if any(name == other.name for other in self.streams.values()):
                    name = f"{name} ({number})"
                channels = info.findall("desc/channels/channel")[:count]
                channels += [ElementTree.Element("channel")] * (count - len(channels))
                labels = [_text(channel, "label") or str(n) for n, channel in enumerate(channels)]
                units = [_text(channel, "unit") for channel in channels]
                rate = parts.rate_of(_text(info, "nominal_srate"))
                facts = _text(info, "type"), rate, dtype, labels, units
                self.streams[number] = Stream(number, name, *facts)
        return None

    def _read_numbers(
        self, stream: Stream, chunk_start: int, start: int, end: int, count: int
    ) -> Iterator[Run]:
        width, used = stream.width, np.zeros(1, np.int64)
        while count:
            data = self._read(start, max(min(end - start, PAGE_BYTES), 0))
            stamps = np.empty(min(count, len(data) // (1 + width)) + 1)
            stamps[0] = stream.last_stamp
            sizes = len(data), len(stamps) - 1, width
            found = _read_stamps(data, *sizes, stream.period, stamps, used)
            count, stop = count - found, start + int(used[0])
            if not found or (stop != end if not count else start + len(data) == end):
                raise _DamageError
            stream.last_stamp = stamps[found]
            texts = _numbers_as_texts(stream, data, found) if stream.has_events else []
            yield Run(stream, chunk_start, start, stop, stamps[1 : found + 1], texts)
            start = stop

    def _read_strings(
        self, stream: Stream, chunk_start: int, start: int, end: int, count: int
    ) -> Iterator[Run]:
        data, at = self._read(start, max(min(end - start, _LONGEST_TEXT), 0)), 0
        stamps, texts = [stream.last_stamp], []
        for _ in range(count):
            (flag,) = struct.unpack_from("B", data, at)
            due = stamps[-1] + stream.period
            stamps.append(struct.unpack_from("<d", data, at + 1)[0] if flag else due)
            at, strings = at + (9 if flag else 1), []
            for _ in stream.labels:
                size, at = _take_length(data, at)
                strings.append(data[at : at + size].decode(errors="replace"))
                at += size
            texts.append(", ".join(strings))
        if start + at != end:
            raise _DamageError
        stream.last_stamp = stamps[-1]
        yield Run(stream, chunk_start, start, end, np.array(stamps[1:]), texts)


def _take_length(data: bytes, at: int) -> tuple[int, int]:
    """Return one of XDF's lengths, and where it ends."""
    if not (code := {b"\1": "<B", b"\4": "<I", b"\x08": "<Q"}.get(data[at : at + 1])):
        raise _DamageError
    return struct.unpack_from(code, data, at + 1)[0], at + 1 + data[at]


def _text(element: ElementTree.Element, tag: str) -> str:
    return (element.findtext(tag) or "").strip()


def _numbers_as_texts(stream: Stream, data: bytes, count: int) -> list[str]:
    texts, at = [], 0
    for _ in range(count):
        at += 9 if data[at] else 1
        values = np.frombuffer(data, stream.dtype, len(stream.labels), at)
        texts.append(", ".join(str(value).removesuffix(".0") for value in values))
        at += stream.width
    return texts
