"""Puts the arrays of a member back into their tiles."""

import zlib
from itertools import accumulate, product
from math import prod

from reference.notes import note


def scatter(reader, content, bits):
    """Reads one member's tilings from the layout, and gives its file."""
    tilings = [read_tiling(reader, bits) for _ in range(reader.varint())]
    in_file = sorted(
        (tile[0], tile[1], n) for n, (_, tiles) in enumerate(tilings) for tile in tiles
    )
    plain, arrays, place, end = {}, {}, 0, 0
    for offset, size, number in in_file:
        plain[end] = content[place : place + offset - end]
        place, end = place + offset - end, offset + size
        (width, shape, *_), tiles = tilings[number]
        if offset == tiles[-1][0]:
            arrays[number] = content[place : place + width * prod(shape)]
            place += width * prod(shape)
    pieces = {start: data for start, data in (plain | {end: content[place:]}).items() if data}
    for number, (facts, tiles) in enumerate(tilings):
        pieces |= {tile[0]: cut(arrays[number], *facts, *tile[2:]) for tile in tiles}
    return b"".join(pieces[start] for start in sorted(pieces))


def read_tiling(reader, bits):
    width, _, switches, level = bits[reader.varint() % 16] // 8, *(reader.varint() for _ in "123")
    shape = [reader.varint() for _ in range(reader.varint())]
    boxes, box = [], [0] * 2 * len(shape)
    for _ in range(reader.varint()):
        gap, box = reader.varint(), [last + reader.signed() for last in box]
        boxes.append((gap, box[: len(shape)], box[len(shape) :]))
    tiles, end = [], 0
    for gap, corner, extent in boxes:
        size = reader.varint() if level else width * prod(extent)
        tiles.append((end + gap, size, corner, extent, reader.take(4) if level else None))
        end += gap + size
    breaks = [*accumulate(reader.varint() for _ in range(reader.varint()))] if switches & 4 else []
    if breaks:
        note("tiles with breaks")
    return (width, shape, switches, level, breaks), tiles


def cut(array, width, shape, switches, level, breaks, corner, extent, checksum):
    ends = [min([shape[0], *(place for place in breaks if place > corner[0])]), *shape[1:]]
    ranges = [range(start, start + length) for start, length in zip(corner, extent, strict=True)]
    points = (p[::-1] for p in product(*ranges[::-1])) if switches & 1 else product(*ranges)
    data = bytearray()
    for point in points:
        index = sum(at * prod(shape[axis + 1 :]) for axis, at in enumerate(point))
        is_inside = all(at < length for at, length in zip(point, ends, strict=True))
        data += array[index * width : (index + 1) * width] if is_inside else bytes(width)
    if switches & 2:
        data = b"".join(data[byte::width] for byte in range(width))
    if level:
        data = zlib.compress(data, level)
        assert zlib.crc32(data).to_bytes(4, "little") == checksum
    return data
