"""The segments of a frame of method 50."""

import zlib
from itertools import accumulate, pairwise
from typing import NamedTuple

from reference.basics import Reader, summed
from reference.notes import note

SEGMENTED = 50


class Segment(NamedTuple):
    start: int
    end: int
    reader: Reader


def read_frame_segments(body, archive):
    """Reads the list in a frame's `body`, then the bytes after its section in the `archive`."""
    found = []
    for _ in range(body.varint()):
        data = archive.take(body.varint())
        assert body.take(4) == zlib.crc32(data).to_bytes(4, "little")
        found.append(data)
    assert found
    return found


def read_group_segments(reader, length, unused):
    """Takes a group's segments off the front of the frame's `unused` ones."""
    count = reader.varint()
    assert count <= length / 8
    note("group without segments", not count)
    if not count:
        return []
    edges = [0, *accumulate(summed(reader.numbers(count - 1))), length]
    assert all(start < end for start, end in pairwise(edges))
    return [Segment(start, end, Reader(unused.pop(0))) for start, end in pairwise(edges)]
