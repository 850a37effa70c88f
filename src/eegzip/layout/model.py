"""The description of a file's bytes that format readers produce and archives store."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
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
        """As NumPy spells it, which has no `<i3`."""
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
# WFDB's format 212: two samples in three bytes. Within a field, the signals take turns.
INT12 = SampleType(10, "p", 12)

_BIG_ENDIAN_CODE = 16  # added to the little-endian type's code

SAMPLE_TYPES = {kind.code: kind for kind in (BYTES, INT8, UINT8, INT12, INT24)} | {
    kind.code + added: kind._replace(code=kind.code + added, order=order)
    for kind in (INT16, INT32, UINT16, UINT32, FLOAT32, FLOAT64)
    for added, order in ((0, "<"), (_BIG_ENDIAN_CODE, ">"))
}


def sample_type(dtype: str) -> SampleType | None:
    """The type for a NumPy type string such as `<i2`, if there is one."""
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
    for field in fields:
        if not field.size:
            continue
        if merged and field.type == merged[-1].type == BYTES:
            merged[-1] = Field(BYTES, merged[-1].size + field.size)
        elif merged and field[:2] == merged[-1][:2] and field.type != INT12:
            merged[-1] = field._replace(signals=merged[-1].signals + field.signals)
        else:
            merged.append(field)
    return tuple(merged)


@dataclass(frozen=True)
class Region:
    """A run of records of one shape. The last record may be cut short."""

    offset: int
    size: int | None  # None: to the end of a file of unknown length
    fields: tuple[Field, ...]

    @cached_property
    def record_size(self) -> int:
        return sum(field.size for field in self.fields)

    @cached_property
    def signals(self) -> int:
        return sum(field.signals for field in self.fields if field.type != BYTES)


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


@dataclass(frozen=True)
class Member:
    """One file of a recording. Whatever is neither head nor region is plain bytes.

    The size and all offsets count the `deflated` parts as unpacked.
    """

    name: str
    size: int | None  # None: a pipe
    head: bytes  # the file's first bytes, which the archive keeps in its header
    regions: tuple[Region, ...] = ()
    deflated: tuple[Deflated, ...] = ()

    @property
    def growth(self) -> int:
        return sum(span.growth for span in self.deflated)


@dataclass(frozen=True)
class Layout:
    """A whole recording. Its signals are numbered through members, regions and fields."""

    format: str
    members: tuple[Member, ...]
