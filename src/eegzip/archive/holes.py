"""What the gaps in a salvaged file mean in time."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import BinaryIO, NamedTuple

from eegzip.edf_io import edf_header as edf
from eegzip.edf_io.stamps import Stamps
from eegzip.errors import InputError
from eegzip.formats import heads
from eegzip.layout.arrangement import Arrangement
from eegzip.layout.model import Layout, Member


class Hole(NamedTuple):
    """Bytes `start:end` of a file are lost; where it has tiles or pages, some of them."""

    file: str
    start: int
    end: int
    seconds: tuple[float, float] | None  # of the records that they touch, if any


def mend(
    file: BinaryIO, layout: Layout, number: int, gaps: Sequence[tuple[int, int]], size: int
) -> list[Hole]:
    """Describe the `gaps` of a member, and keep its records' timing if it is EDF+ or BDF+."""
    if not gaps:
        return []
    member = layout.members[number]
    if member.transcript:
        return [Hole(member.name, *span, None) for span in member.transcript.pages_over(gaps)]
    regions = member.regions
    record_seconds = (
        heads.record_seconds(heads.describe_heads(layout), regions[0]) if regions else 0
    )
    stamps = _stamps(file, layout, member, size)
    if stamps:
        stamps.refill(gaps)
    hull = Arrangement.of(member).hull
    places = [hull(*gap) for gap in gaps] if member.tilings else gaps
    onset = stamps.onset if stamps else lambda record: record * record_seconds
    return [
        Hole(member.name, *place, _span(member, *gap, onset, record_seconds))
        for place, gap in zip(places, gaps, strict=True)
    ]


def _stamps(file: BinaryIO, layout: Layout, member: Member, size: int) -> Stamps | None:
    if not layout.format.startswith(("EDF", "BDF")):
        return None
    try:
        return Stamps(file, edf.parse_header(member.head), size)
    except InputError:
        return None


def _span(
    member: Member, start: int, end: int, onset: Callable[[int], float], record_seconds: float
) -> tuple[float, float] | None:
    # With several regions, as in a MAT file, the heads do not say which one holds the signals.
    if len(member.regions) != 1 or not record_seconds:
        return None
    region = member.regions[0]
    start = max(start - region.offset, 0)
    end = end - region.offset if region.size is None else min(end - region.offset, region.size)
    if start >= end:
        return None
    last = (end - 1) // region.record_size
    return onset(start // region.record_size), onset(last) + record_seconds
