"""A block's bytes to a frame's payload and back."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from eegzip.array_types import UInt8s
from eegzip.coding import general
from eegzip.coding.wire import Cursor
from eegzip.layout import samples
from eegzip.layout.blocks import Shape
from eegzip.methods.multichannel.levels import LEVELS
from eegzip.methods.table import METHODS, PLAIN, Method, decoder_numbered
from eegzip.methods.trace import Trace
from eegzip.payload import floats, plain_bytes
from eegzip.settings.config import Settings

_SMALL_BLOCK_BYTES = 1 << 19


def encode_block(
    data: bytes, shape: Shape, settings: Settings, trace: Trace, method: Method | None = None
) -> tuple[int, bytes]:
    """The method's number and the payload, which is at most one byte longer than `data`."""
    if not shape.samples and shape.records == 1:
        return PLAIN, general.pack(data)
    method = method or METHODS[settings.method]
    records = samples.as_records(data, shape)
    parts = [encode_plain(records, shape, settings)]
    for group in samples.find_groups(shape):
        values, bits = samples.read_group(records, group), integer_bits(group)
        rests: Sequence[bytes] = ()
        if group.type.kind == "f":
            indices, rests = zip(*map(floats.split, values), strict=True)
            values = np.array(indices)
        parts += [method.encode(values, bits, settings, trace.of_signals(group.signals)), *rests]
    payload = b"".join(parts)
    if len(payload) > len(data) or (method is METHODS["multichannel"] and _repeats(data, payload)):
        packed = general.pack(data)
        if len(packed) < len(payload):
            trace.tables.clear()
            return PLAIN, packed
    return method.number, payload


def encode_plain(records: UInt8s, shape: Shape, settings: Settings) -> bytes:
    return plain_bytes.encode(
        records, samples.plain_columns(shape), LEVELS[settings.level].thorough
    )


def integer_bits(group: samples.Group) -> int:
    """Methods code integers; a float comes to them as one of 32 bits."""
    return min(group.type.bits, 32)


def _repeats(data: bytes, payload: bytes) -> bool:
    """Whether a small block may be a test pattern, which packs better than it predicts."""
    return len(data) <= _SMALL_BLOCK_BYTES and general.rough_size(data) < 1.25 * len(payload)


def decode_block(
    number: int, payload: bytes, shape: Shape, trace: Trace, plain_only: bool = False
) -> UInt8s:
    """The block's bytes, from a payload of the method with that `number`.

    `plain_only` is much quicker, and may leave zeros in place of the samples.
    """
    if number == PLAIN:
        return np.frombuffer(general.unpack(payload, shape.size), np.uint8)
    decode = decoder_numbered(number)
    data = (np.zeros if plain_only else np.empty)(shape.size, np.uint8)
    records = samples.as_records(data, shape)
    cursor = Cursor(payload)
    plain_bytes.decode(cursor, records, samples.plain_columns(shape))
    if plain_only:
        return data
    for group in samples.find_groups(shape):
        size, bits = (len(group.signals), group.length), integer_bits(group)
        values = indices = decode(cursor, *size, bits, trace.of_signals(group.signals))
        if group.type.kind == "f":
            values = np.empty(size, samples.working_type(group.type))
            for row, signal in zip(indices, values, strict=True):
                floats.join(cursor, row, signal)
        samples.write_group(records, group, values)
    cursor.finish()
    return data
