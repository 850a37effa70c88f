"""A block's bytes to a frame's payload and back."""

from __future__ import annotations

import numpy as np

from eegzip.arrays import UInt8s
from eegzip.coding import general
from eegzip.coding.wire import Cursor
from eegzip.config import Settings
from eegzip.layout import samples
from eegzip.layout.blocks import Shape
from eegzip.methods import plain
from eegzip.methods.levels import LEVELS
from eegzip.methods.table import METHODS, PLAIN, method_numbered
from eegzip.methods.trace import Trace

_SMALL_BLOCK_BYTES = 1 << 19


def encode_block(data: bytes, shape: Shape, settings: Settings, trace: Trace) -> tuple[int, bytes]:
    """The method's number and the payload, which is at most one byte longer than `data`."""
    method = METHODS[settings.method]
    records = samples.as_records(data, shape)
    parts = [plain.encode(records, samples.plain_columns(shape), LEVELS[settings.level].thorough)]
    for group in samples.find_groups(shape):
        values = samples.read_group(records, group)
        parts.append(
            method.encode(values, group.type.bits, settings, trace.of_signals(group.signals))
        )
    payload = b"".join(parts)
    if len(payload) > len(data) or (settings.method != "classic" and _repeats(data, payload)):
        packed = general.pack(data)
        if len(packed) < len(payload):
            trace.tables.clear()
            return PLAIN, packed
    return method.number, payload


def _repeats(data: bytes, payload: bytes) -> bool:
    """Whether a small block may be a test pattern, which packs better than it predicts."""
    return len(data) <= _SMALL_BLOCK_BYTES and general.rough_size(data) < 1.25 * len(payload)


def decode_block(number: int, payload: bytes, shape: Shape, trace: Trace) -> UInt8s:
    """The block's bytes, from a payload of the method with that `number`."""
    if number == PLAIN:
        return np.frombuffer(general.unpack(payload, shape.size), np.uint8)
    method = method_numbered(number)
    data = np.empty(shape.size, np.uint8)
    records = samples.as_records(data, shape)
    cursor = Cursor(payload)
    plain.decode(cursor, records, samples.plain_columns(shape))
    for group in samples.find_groups(shape):
        size = len(group.signals), group.length
        values = method.decode(cursor, *size, group.type.bits, trace.of_signals(group.signals))
        samples.write_group(records, group, values)
    cursor.finish()
    return data
