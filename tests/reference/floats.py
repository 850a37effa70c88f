"""Floats from integers. Values are bit patterns throughout."""

import struct
from itertools import accumulate

from reference.basics import unpack


def read_values(reader, count, bits):
    data = unpack(reader.counted(), count * bits // 8) if count else b""
    return [int.from_bytes(data[i::count], "little") for i in range(count)]


def decode_signal(reader, integers, bits):
    mode, count = reader.varint(), reader.varint()
    if mode == 0:
        table = read_values(reader, count, bits)
        return [table[k] for k in integers]
    places = [place - 1 for place in accumulate(n + 1 for n in reader.numbers(count))]
    strays = dict(zip(places, read_values(reader, count, bits), strict=True))
    if mode == 4:
        singles = (
            struct.unpack("<f", struct.pack("<I", p)) for p in decode_signal(reader, integers, 32)
        )
        doubles = (int.from_bytes(struct.pack("<d", *value), "little") for value in singles)
        return [strays.get(place, double) for place, double in enumerate(doubles)]
    regular = [k for place, k in enumerate(integers) if place not in strays]
    found = (
        leading_bits(reader, regular, bits) if mode == 3 else multiples(reader, regular, bits, mode)
    )
    return [strays[place] if place in strays else next(found) for place in range(len(integers))]


def multiples(reader, integers, bits, mode):
    gain, offset = struct.unpack("<2d", reader.take(16))
    if mode == 1:
        distinct = sorted(set(integers))
        by_integer = dict(zip(distinct, reader.numbers(len(distinct)), strict=True))
        corrections = [by_integer[k] for k in integers]
    else:
        corrections = reader.numbers(len(integers))
    floats = [struct.pack("<f" if bits == 32 else "<d", k * gain + offset) for k in integers]
    return (int.from_bytes(f, "little") + c for f, c in zip(floats, corrections, strict=True))


def leading_bits(reader, integers, bits):
    base, significant, stored = reader.signed(), reader.varint(), 23 if bits == 32 else 52
    widths = [max(significant - abs(k).bit_length(), 0) if k else 0 for k in integers]
    low = int.from_bytes(reader.take(-(-sum(widths) // 8)), "little")
    patterns = []
    for k, width in zip(integers, widths, strict=True):
        length = abs(k).bit_length()
        digits = (abs(k) << significant >> length) + low % 2**width
        low >>= width
        fraction = (digits << stored + 1 - significant) % 2**stored
        patterns.append(k and (k < 0) << bits - 1 | (base + length) << stored | fraction)
    return iter(patterns)
