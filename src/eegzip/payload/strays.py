"""Lists of floats that are stored as they are, and of the places where they stand."""

from __future__ import annotations

import numpy as np

from eegzip.array_types import Floats, Int64s
from eegzip.coding import general, numbers
from eegzip.coding.wire import Cursor, counted, varint
from eegzip.errors import DamagedArchiveError

NONE = varint(0)
_NOWHERE = np.zeros(0, np.int64)
_THOROUGH_FROM = 256  # values


def pack(signal: Floats, places: Int64s) -> bytes:
    return pack_places(places) + pack_values(signal[places]) if len(places) else NONE


def unpack(cursor: Cursor, like: Floats) -> tuple[Int64s, Floats]:
    places = unpack_places(cursor, len(like))
    return places, unpack_values(cursor, len(places), like)


def pack_places(places: Int64s) -> bytes:
    """Each as the count of samples since the last."""
    skipped = places.astype(np.int32)
    skipped[1:] -= skipped[:-1] + 1
    return varint(len(places)) + numbers.encode(skipped)


def unpack_places(cursor: Cursor, length: int) -> Int64s:
    count = cursor.within(0, length, "a count of strays")
    if not count:
        return _NOWHERE
    skipped = numbers.decode_within(cursor, count, 0, length, "a stray's distance")
    places = np.cumsum(skipped + 1, dtype=np.int64) - 1
    if places[-1] >= length:
        raise DamagedArchiveError("a stray value lies past the end of its block")
    return places


def pack_values(values: Floats) -> bytes:
    """First bytes together, then second bytes, and so on."""
    table = values.view(np.uint8).reshape(-1, values.itemsize)
    return counted(general.pack(table.T.tobytes(), len(values) > _THOROUGH_FROM))


def unpack_values(cursor: Cursor, count: int, like: Floats) -> Floats:
    if not count:
        return like[:0]
    data = general.unpack(cursor.counted(), count * like.itemsize)
    table = np.frombuffer(data, np.uint8).reshape(like.itemsize, count)
    return np.frombuffer(table.T.tobytes(), like.dtype)
