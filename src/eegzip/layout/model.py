"""The description of a file's bytes that format readers produce and archives store."""

from __future__ import annotations

import math
from bisect import bisect_right
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cache, cached_property
from itertools import accumulate
from typing import NamedTuple


class SampleType(NamedTuple):
    """How one sample is written."""

    code: int  # in archives
    kind: str  # "i" signed, "u" unsigned, "f" IEEE float, "p" packed, "b" a byte that is no sample
    bits: int
    order: str = "<"

    @property
    def width(self) -> int:
        return (self.bits + 7) // 8

    @property
    def dtype(self) -> str:
        """The type in NumPy's notation, although NumPy itself has no `<i3`."""
        return f"{self.order}{self.kind}{self.width}"


BYTES = SampleType(0, "b", 8)
INT16 = SampleType(1, "i", 16)
INT24 = SampleType(2, "i", 24)
INT32 = SampleType(3, "i", 32)
INT8 = SampleType(4, "i", 8)
UINT8 = SampleType(5, "u", 8)
UINT16 = SampleType(6, "u", 16)
UINT32 = SampleType(7, "u", 32)
FLOAT32 = SampleType(8, "f", 32)
FLOAT64 = SampleType(9, "f", 64)
# WFDB's format 212: two samples in three bytes. Within a field, the signals are interleaved.
INT12 = SampleType(10, "p", 12)

_BIG_ENDIAN_CODE = 16  # added to the little-endian type's code

SAMPLE_TYPES = {kind.code: kind for kind in (BYTES, INT8, UINT8, INT12, INT24)} | {
    kind.code + added: kind._replace(code=kind.code + added, order=order)
    for kind in (INT16, INT32, UINT16, UINT32, FLOAT32, FLOAT64)
    for added, order in ((0, "<"), (_BIG_ENDIAN_CODE, ">"))
}


@cache
def sample_type(dtype: str) -> SampleType | None:
    """Return the type for a NumPy type string such as `<i2`, or None if it is not supported."""
    for kind in SAMPLE_TYPES.values():
        fits = kind.dtype == dtype or (kind.bits == 8 and kind.dtype[1:] == dtype[1:])
        if fits and kind not in (BYTES, INT12):
            return kind
    return None


class Field(NamedTuple):
    """Part of a record: `signals` signals one after another, with `length` samples each."""

    type: SampleType
    length: int
    signals: int = 1

    @property
    def size(self) -> int:
        return self.type.bits * self.length * self.signals // 8


def merge_fields(fields: list[Field]) -> tuple[Field, ...]:
    """Join neighbours that are alike, and drop what holds nothing."""
    merged: list[Field] = []
    for part in fields:
        if not part.size:
            continue
        if merged and part.type == merged[-1].type == BYTES:
            merged[-1] = Field(BYTES, merged[-1].size + part.size)
        elif merged and part[:2] == merged[-1][:2] and part.type != INT12:
            merged[-1] = part._replace(signals=merged[-1].signals + part.signals)
        else:
            merged.append(part)
    return tuple(merged)


@dataclass(frozen=True)
class Region:
    """A run of records of one shape. The last record may be cut short."""

    offset: int
    size: int | None  # None: to the end of a file of unknown length
    fields: tuple[Field, ...]

    @cached_property
    def record_size(self) -> int:
        return sum(part.size for part in self.fields)

    @cached_property
    def signals(self) -> int:
        return sum(part.signals for part in self.fields if part.type != BYTES)


class Deflated(NamedTuple):
    """`size` bytes at `offset` that the original file has as a deflate stream."""

    offset: int
    size: int
    stored_size: int  # in the original, with the bytes before and after the stream
    lead: bytes
    tail: bytes
    level: int = 6
    flush_bytes: int = 0  # a full flush after every so many; 0 for none
    ends_flushed: bool = False

    @property
    def growth(self) -> int:
        return self.size - self.stored_size


class Tile(NamedTuple):
    """`size` bytes at `offset`, which hold a box of an array. What overhangs the array is zeros."""

    offset: int
    size: int
    corner: tuple[int, ...]
    shape: tuple[int, ...]


@dataclass(frozen=True)
class Tiling:
    """An array that a file has in pieces, and an archive whole, with its last axis fastest."""

    record: Field  # one moment of the array's signals
    shape: tuple[int, ...]
    tiles: tuple[Tile, ...]  # in the order of the file
    is_transposed: bool = False  # a tile has its first axis fastest
    is_shuffled: bool = False  # it has the first bytes of all its samples first, and so on
    level: int = 0  # it is a zlib stream of this level, unless that is 0
    checksums: tuple[int, ...] = field(default=(), compare=False)  # the CRC-32 of each stream
    breaks: tuple[
        int, ...
    ] = ()  # rising places on the first axis; a tile overhangs any that it meets

    @property
    def offset(self) -> int:
        """The position in the file at which the array starts."""
        return self.tiles[0].offset

    @property
    def is_packed(self) -> bool:
        """Whether a tile can be read and written only whole."""
        return self.is_transposed or self.is_shuffled or bool(self.level)

    def end_of(self, tile: Tile) -> int:
        """Return the place on the first axis at which a tile's share of the array ends."""
        following = bisect_right(self.breaks, tile.corner[0])
        return min(
            tile.corner[0] + tile.shape[0], self.shape[0], *self.breaks[following : following + 1]
        )

    def bytes_of(self, shape: tuple[int, ...]) -> int:
        return self.record.type.width * math.prod(shape)

    @property
    def size(self) -> int:
        return self.bytes_of(self.shape)

    @cached_property
    def growth(self) -> int:
        return self.size - sum(tile.size for tile in self.tiles)


class Page(NamedTuple):
    """`size` bytes of a file, which give so many records to each array, and leave a rest."""

    size: int
    rest_size: int
    rows: tuple[int, ...]


STREAMS, TABLE = 1, 2  # the kinds of transcripts


@dataclass(frozen=True)
class Transcript:
    """A file that is its `lead` and pages. Its member has all the rests, and then each array.

    Those are the parts: 0 is the rests, and the arrays follow from 1.
    """

    kind: int
    lead: bytes
    plan: bytes  # how a page is made of its parts
    record_sizes: tuple[int, ...]
    pages: tuple[Page, ...] = ()
    notes: bytes = b""  # what the reader found out; restoring needs none of it
    # Takes the numbers of a page and a part. Only a reader's transcript has it.
    read_part: Callable[[int, int], bytes] | None = field(default=None, compare=False)

    @cached_property
    def page_edges(self) -> list[int]:
        """Where each page starts in the file, and where the last one ends."""
        return [*accumulate((page.size for page in self.pages), initial=len(self.lead))]

    @cached_property
    def order(self) -> list[int]:
        """The parts in the member's order. The largest is last, so that it needs no buffering."""
        return [0, *sorted(range(1, len(self.record_sizes) + 1), key=lambda n: sum(self._sizes(n)))]

    @cached_property
    def part_edges(self) -> list[list[int]]:
        """For each part, as `page_edges`, but in the member."""
        edges, end = {}, 0
        for part in self.order:
            edges[part] = [*accumulate(self._sizes(part), initial=end)]
            end = edges[part][-1]
        return [edges[part] for part in sorted(edges)]

    @property
    def size(self) -> int:
        return self.part_edges[self.order[-1]][-1]

    def _sizes(self, part: int) -> list[int]:
        if not part:
            return [page.rest_size for page in self.pages]
        return [page.rows[part - 1] * self.record_sizes[part - 1] for page in self.pages]


@dataclass(frozen=True)
class Member:
    """One file of a recording. Whatever is neither head nor region is plain bytes.

    The offsets of `deflated` parts and of tiles count the former as unpacked. The size and the
    regions also count each tiling's array as gathered, in the place of its last tile.
    """

    name: str
    size: int | None  # None: a pipe
    head: bytes  # the file's first bytes, which the archive keeps in its header
    regions: tuple[Region, ...] = ()
    deflated: tuple[Deflated, ...] = ()
    tilings: tuple[Tiling, ...] = ()
    gzip: Deflated | None = None  # the whole file is a stream, and all else counts its content
    is_folder: bool = False  # which has no bytes; the members inside have its name before theirs
    transcript: Transcript | None = None  # the size and the regions then count its parts

    @property
    def growth(self) -> int:
        packings = (span for span in (self.gzip, *self.deflated) if span)
        return sum(span.growth for span in packings) + self.rearranged_growth

    @property
    def rearranged_growth(self) -> int:
        """How many bytes rearranging adds to the file with its deflated parts unpacked."""
        transcript = self.transcript
        return transcript.size - transcript.page_edges[-1] if transcript else self.tile_growth

    @property
    def has_streams(self) -> bool:
        """Whether restoring the file needs the deflate writer."""
        return bool(self.gzip or self.deflated or any(tiling.level for tiling in self.tilings))

    @property
    def tile_growth(self) -> int:
        return sum(tiling.growth for tiling in self.tilings)


@dataclass(frozen=True)
class Layout:
    """A whole recording. Its signals are numbered through members, regions and fields."""

    format: str
    members: tuple[Member, ...]
