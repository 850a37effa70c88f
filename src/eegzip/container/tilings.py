"""The part of the header that lists a member's tiles."""

from __future__ import annotations

import operator
from collections.abc import Sequence
from dataclasses import replace
from itertools import accumulate, pairwise

from eegzip.coding.wire import Cursor, signed_varint, varint, varints
from eegzip.container import limits
from eegzip.errors import DamagedArchiveError
from eegzip.layout.model import SAMPLE_TYPES, Field, Member, Tile, Tiling

_CHECKSUM_BYTES = 4
_TRANSPOSED, _SHUFFLED, _HAS_BREAKS = 1, 2, 4


def spell(tilings: Sequence[Tiling]) -> bytes:
    """Serialize the tilings, with similar numbers grouped and delta-encoded to compress well."""
    parts = [varint(len(tilings))]
    for tiling in tilings:
        switches = _TRANSPOSED * tiling.is_transposed + _SHUFFLED * tiling.is_shuffled
        switches += _HAS_BREAKS * bool(tiling.breaks)
        parts.append(varints(tiling.record.type.code, tiling.record.signals, switches))
        parts.append(varints(tiling.level, len(tiling.shape), *tiling.shape, len(tiling.tiles)))
        end, last = 0, (0,) * 2 * len(tiling.shape)
        for tile in tiling.tiles:
            box = tile.corner + tile.shape
            parts += [varint(tile.offset - end), *map(signed_varint, map(operator.sub, box, last))]
            end, last = tile.offset + tile.size, box
        if tiling.level:
            pairs = zip(tiling.tiles, tiling.checksums, strict=True)
            parts += [varint(t.size) + c.to_bytes(_CHECKSUM_BYTES, "little") for t, c in pairs]
        if breaks := tiling.breaks:
            parts.append(varints(len(breaks), *map(operator.sub, breaks, (0, *breaks))))
    return b"".join(parts)


def read(cursor: Cursor) -> tuple[Tiling, ...]:
    tilings: list[Tiling] = []
    room = limits.MAX_TILES
    for _ in range(cursor.at_most(limits.MAX_REGIONS, "tiled arrays")):
        tilings.append(_read_one(cursor, room))
        room -= len(tilings[-1].tiles)
    return tuple(tilings)


def _read_one(cursor: Cursor, room: int) -> Tiling:
    kind, signals = SAMPLE_TYPES.get(cursor.varint()), cursor.varint()
    if kind is None:
        raise DamagedArchiveError("has tiles of an unknown sample type")
    switches, level = cursor.within(0, 7, "the tiles' switches"), cursor.within(0, 9, "a level")
    axes = cursor.within(1, limits.MAX_AXES, "the count of axes")
    shape = tuple(cursor.varint() for _ in range(axes))
    flags = bool(switches & _TRANSPOSED), bool(switches & _SHUFFLED)
    tiling = Tiling(Field(kind, 1, signals), shape, (), *flags, level)
    boxes, box = [], [0] * 2 * axes
    for _ in range(cursor.at_most(room, "tiles")):
        gap, box = cursor.varint(), [last + cursor.signed_varint() for last in box]
        boxes.append((gap, tuple(box[:axes]), tuple(box[axes:])))
    tiles, checksums, end = [], [], 0
    for gap, corner, extent in boxes:
        size = cursor.varint() if level else tiling.bytes_of(extent)
        tiles.append(Tile(end + gap, size, corner, extent))
        checksums += [int.from_bytes(cursor.take(_CHECKSUM_BYTES), "little")] if level else []
        end += gap + size
    count = cursor.at_most(len(tiles), "breaks") if switches & _HAS_BREAKS else 0
    breaks = tuple(accumulate(cursor.varint() for _ in range(count)))
    return replace(tiling, tiles=tuple(tiles), checksums=tuple(checksums), breaks=breaks)


def find_fault(member: Member) -> str | None:
    """Return why the member's tiles could not be restored in bounded memory, or None."""
    if not member.tilings:
        return None
    if not all(map(is_sound, member.tilings)):
        return "has tiles that do not fit their array, or are too large"
    spans = sorted((t.offset, t.offset + t.size) for tiling in member.tilings for t in tiling.tiles)
    if len(spans) > limits.MAX_TILES:
        return f"has its samples in more than {limits.MAX_TILES:,} pieces"
    edges = [(0, len(member.head)), *spans, ((member.size or 0) - member.tile_growth, 0)]
    if member.size is None or any(before[1] > after[0] for before, after in pairwise(edges)):
        return "has tiles that overlap, or lie outside their file"
    return None


def is_sound(tiling: Tiling) -> bool:
    def fits(shape: tuple[int, ...]) -> bool:
        whole = shape if tiling.is_packed else shape[1:]
        return min(shape) > 0 and tiling.bytes_of(whole) <= limits.MAX_BLOCK_BYTES

    return (
        tiling.record.type.bits in (8, 16, 32, 64)
        and len(tiling.shape) <= limits.MAX_AXES
        and 0 < tiling.size <= limits.MAX_FILE_BYTES
        and tiling.bytes_of(tiling.shape[1:]) <= limits.MAX_SLICE_BYTES
        and bool(tiling.tiles)
        and all(map(fits, {tile.shape for tile in tiling.tiles}))
        and all(
            0 < tile.size <= (2 * limits.MAX_BLOCK_BYTES if tiling.level else limits.MAX_FILE_BYTES)
            and min(tile.corner) >= 0
            and all(map(operator.lt, tile.corner, tiling.shape))
            for tile in tiling.tiles
        )
    )
