"""The description of a file's bytes that format readers produce and archives store."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple


class SampleType(NamedTuple):
    """How one sample is written."""

    code: int  # in archives
    kind: str  # "i" signed, "u" unsigned, "f" IEEE float, "b" a byte that is no sample
    bits: int
    order: str = "<"

    @property
    def width(self) -> int:
        return (self.bits + 7) // 8


BYTES = SampleType(0, "b", 8)
INT16 = SampleType(1, "i", 16)
INT24 = SampleType(2, "i", 24)

SAMPLE_TYPES = {kind.code: kind for kind in (BYTES, INT16, INT24)}


class Field(NamedTuple):
    """Part of a record: `signals` signals one after another, with `length` samples each."""

    type: SampleType
    length: int
    signals: int = 1

    @property
    def size(self) -> int:
        return self.type.width * self.length * self.signals


def merge_fields(fields: list[Field]) -> tuple[Field, ...]:
    """Join neighbours that are alike, and drop what holds nothing."""
    merged: list[Field] = []
    for field in fields:
        if not field.size:
            continue
        if merged and field.type == merged[-1].type == BYTES:
            merged[-1] = Field(BYTES, merged[-1].size + field.size)
        elif merged and field[:2] == merged[-1][:2]:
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


@dataclass(frozen=True)
class Member:
    """One file of a recording. Whatever is neither head nor region is plain bytes."""

    name: str
    size: int | None  # None: a pipe
    head: bytes  # the file's first bytes, which the archive keeps in its header
    regions: tuple[Region, ...] = ()


@dataclass(frozen=True)
class Layout:
    """A whole recording. Its signals are numbered through members, regions and fields."""

    format: str
    members: tuple[Member, ...]
