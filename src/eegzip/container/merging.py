"""Puts an archive together from two copies that are damaged in different places.

Each section and each segment comes from the copy in which it has its checksum. Where both copies
of one are damaged, the checksum also tells which copy is right at each place where they differ.
"""

from __future__ import annotations

import io
import itertools
import re
import zlib
from collections.abc import Iterator, Sequence
from contextlib import suppress
from typing import BinaryIO

from eegzip.coding.wire import Cursor
from eegzip.container import frames, header, limits, sections
from eegzip.container.scan import scan
from eegzip.container.sections import CHECKSUM_BYTES, MAGIC, MARKER
from eegzip.errors import DamagedArchiveError

# The CRC-32 of any bytes that end in their own CRC-32.
_RESIDUE = 0x2144DF1C
_LEAD_BYTES = 5  # a tag, and the longest length within the limits
# Each place doubles the chance that a wrong choice has the checksum. In a frame, the recording's
# SHA-256 would then show it. Nothing else vouches for the other sections.
_MOST_PLACES_IN_FRAME, _MOST_PLACES = 28, 6
# What rescue tools and erased flash memory give for sectors that are lost.
_BLANK = re.compile(rb"\x00{32,}|\xff{32,}")
_DIFFERENCE = re.compile(rb"[^\x00]+(?:\x00{1,7}[^\x00]+)*")
# Damage to one copy may begin where that to the other ends: at the edge of a sector, or anywhere.
_GRAINS = limits.MAX_FILE_BYTES, 4096, 512, 1


def merge(copies: Sequence[BinaryIO], target: BinaryIO) -> None:
    """Merge one or two `copies` into `target`. The caller must still verify the result."""
    position, layout, tags = target.write(sections.SIGNATURE), None, set()
    while sections.TRAILER not in tags:
        data = _section_at(copies, position)
        section = sections.read_section(io.BytesIO(data).read)
        position += target.write(data)
        tags.add(section.tag)
        if section.tag == sections.HEADER:
            layout = header.unpack_layout(section.body)
        elif section.tag == sections.FRAME and layout:
            sizes, checksums, _ = frames.unpack_frame(section.body, layout).segments
            for size, checksum in zip(sizes, checksums, strict=True):
                segment = _choose(copies, position, size, checksum, _MOST_PLACES_IN_FRAME)
                if segment is None:
                    raise _lost(position)
                position += target.write(segment)
    target.seek(len(MAGIC))
    target.write(_version(copies, sections.CHECKSUMS in tags))


def is_copy_of(copy: BinaryIO, archive: BinaryIO) -> bool:
    """Return whether the intact sections of a damaged `copy` match the intact `archive`."""
    own = {position: section.checksum for position, section in scan(archive, archive.read)}
    found = {at: s.checksum for at, s in scan(copy, copy.read) if s.tag != sections.RECOVERY}
    foreign = {*found.values()} - {*own.values()}
    # A damaged frame may lay bare the sections of an archive that it holds, but not in such places.
    is_contradicted = any(found.get(position) in foreign for position in own)
    return not found or not (is_contradicted or foreign == {*found.values()})


def _version(copies: Sequence[BinaryIO], lists_checksums: bool) -> bytes:
    """Infer the format version, which no checksum covers. Only version 3 lists checksums."""
    found = {_read(copy, len(MAGIC), 1) for copy in copies} & {b"\1", b"\2"}
    if not lists_checksums and len(found) != 1:
        raise _lost(len(MAGIC))
    return b"\3" if lists_checksums else found.pop()


def _section_at(copies: Sequence[BinaryIO], position: int) -> bytes:
    """Return the section at `position`, trying every length that the copies could give it."""
    start = position + len(MARKER)
    longest = max(copy.seek(0, io.SEEK_END) for copy in copies) - start
    leads = [_read(copy, start, _LEAD_BYTES) for copy in copies]
    mixed = map(bytes, itertools.product(*zip(*leads, strict=True)))
    sizes: dict[int, None] = {}
    for lead in (*leads, *mixed):
        cursor = Cursor(lead, 1)
        with suppress(DamagedArchiveError):
            length = cursor.within(0, limits.MAX_SECTION_BYTES, "a length")
            sizes[cursor.position + length + CHECKSUM_BYTES] = None
    is_frame = any(lead.startswith(sections.FRAME) for lead in leads)
    most = _MOST_PLACES_IN_FRAME if is_frame else _MOST_PLACES
    for places, size in itertools.product((0, most), sizes):
        if size <= longest and (data := _choose(copies, start, size, _RESIDUE, places)):
            with suppress(DamagedArchiveError):
                if sections.read_section(io.BytesIO(MARKER + data).read).size == len(MARKER) + size:
                    return MARKER + data
    raise _lost(position)


def _choose(
    copies: Sequence[BinaryIO], position: int, size: int, checksum: int, most_places: int
) -> bytes | None:
    """Return the bytes at `position` that have the `checksum`."""
    versions = []
    for copy in copies:
        versions.append(_read(copy, position, size))
        if zlib.crc32(versions[-1]) == checksum:
            return versions[-1]
    if not most_places:
        return None
    first, second = versions[0], versions[-1]
    for one, other in (_filled(first, second), _filled(second, first)), (first, second):
        flipped = int.from_bytes(one, "big") ^ int.from_bytes(other, "big")
        difference = flipped.to_bytes(size, "big")
        for grain in _GRAINS:
            places = [*itertools.islice(_places(difference, position, grain), most_places + 1)]
            if len(places) <= most_places and (found := _solve(one, other, places, checksum)):
                return found
    return None


def _filled(data: bytes, other: bytes) -> bytes:
    return _BLANK.sub(lambda blank: other[blank.start() : blank.end()], data)


def _places(difference: bytes, position: int, grain: int) -> Iterator[slice]:
    """Yield the runs of differing bytes, split at each multiple of `grain` in the archive."""
    for run in _DIFFERENCE.finditer(difference):
        start, end = run.span()
        while start < end:
            stop = min(start + grain - (position + start) % grain, end)
            if any(difference[start:stop]):
                yield slice(start, stop)
            start = stop


def _solve(one: bytes, other: bytes, places: Sequence[slice], checksum: int) -> bytes | None:
    """Find the `places` at which `one` needs the bytes of the `other` to have the `checksum`.

    A CRC is linear: each place flips certain bits of it, whatever the others hold. So this is
    Gaussian elimination, on pairs of the bits that are flipped and the set of places that does so.
    """

    def taking(chosen: int) -> bytes:
        data = bytearray(one)
        for number, place in enumerate(places):
            if (chosen >> number) & 1:
                data[place] = other[place]
        return bytes(data)

    def reduced(flips: int, chosen: int) -> tuple[int, int]:
        for known_flips, known_chosen in basis:
            if flips ^ known_flips < flips:
                flips, chosen = flips ^ known_flips, chosen ^ known_chosen
        return flips, chosen

    basis: list[tuple[int, int]] = []
    own = zlib.crc32(one)
    for number in range(len(places)):
        basis.append(reduced(zlib.crc32(taking(1 << number)) ^ own, 1 << number))
    unexplained, chosen = reduced(checksum ^ own, 0)
    return None if unexplained else taking(chosen)


def _read(copy: BinaryIO, position: int, size: int) -> bytes:
    """Read from a copy, padding whatever is missing from its end."""
    copy.seek(position)
    return copy.read(size).ljust(size, b"\0")


def _lost(position: int) -> DamagedArchiveError:
    return DamagedArchiveError(f"the part at byte {position:,} is damaged")
