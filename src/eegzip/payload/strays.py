"""Lists of floats that are stored as they are, and of the places where they stand."""

from __future__ import annotations

import numpy as np

from eegzip.array_types import Floats, Int64s
from eegzip.coding import general, numbers
from eegzip.coding.wire import counted, varint

NONE = varint(0)
_THOROUGH_FROM = 256  # values


def pack(signal: Floats, places: Int64s) -> bytes:
    return pack_places(places) + pack_values(signal[places]) if len(places) else NONE


def pack_places(places: Int64s) -> bytes:
    """Serialize positions, each as its distance from the previous one."""
    skipped = places.astype(np.int32)
    skipped[1:] -= skipped[:-1] + 1
    return varint(len(places)) + numbers.encode(skipped)


def pack_values(values: Floats) -> bytes:
    """Serialize values with their bytes shuffled: all first bytes, then all second, and so on."""
    table = values.view(np.uint8).reshape(-1, values.itemsize)
    return counted(general.pack(table.T.tobytes(), len(values) > _THOROUGH_FROM))
