"""Floats from integers. Values are bit patterns throughout."""

import struct
from collections import defaultdict
from itertools import accumulate

from reference.basics import Reader, unpack, wrap


def read_values(reader, count, bits):
    data = unpack(reader.counted(), count * bits // 8) if count else b""
    return [int.from_bytes(data[i::count], "little") for i in range(count)]


def read_places(reader, count):
    return [place - 1 for place in accumulate(n + 1 for n in reader.numbers(count))]


def read_sparse(reader):
    places = read_places(reader, reader.varint())
    return defaultdict(int, zip(places, reader.numbers(len(places)), strict=True))


def single(value):
    return struct.unpack("<f", struct.pack("<f", value))[0]


def read_formula(reader):
    switches, numbers = reader.varint(), [0.0, 0.0, 1.0, 0.0]
    for place in range(4):
        if switches & (8 << place):
            digits = reader.signed()
            is_decimal = digits and float(f"{digits}e{reader.signed()}")
            numbers[place] = is_decimal or struct.unpack("<d", reader.take(8))[0]
    gain, offset, scale, shift = numbers

    def formula(k):
        value = k * gain + offset
        value = single(value) if switches & 1 else value
        value = value / scale if switches & 2 else value * scale
        return (single(value) if switches & 4 else value) + shift

    return formula


def by_formula(reader, integers, bits):
    formula = read_formula(Reader(reader.counted()))
    places = read_places(reader, reader.varint())
    strays = dict(zip(places, read_values(reader, len(places), bits), strict=True))
    lists = [read_sparse(reader) for _ in range(reader.varint())]
    memo, seen, patterns = {}, [0, 0], []
    for place, k in enumerate(integers):
        is_known = len(lists) == 2 and memo.get(k % 65536, [None])[0] == k
        correction = lists[is_known][seen[is_known]] if lists else 0
        correction = wrap(correction + memo[k % 65536][1]) if is_known else correction
        memo[k % 65536] = k, correction
        seen[is_known] += 1
        pattern = int.from_bytes(struct.pack("<f" if bits == 32 else "<d", formula(k)), "little")
        patterns.append(strays.get(place, (pattern + correction) % 2**bits))
    return patterns


def decode_signal(reader, integers, bits):
    mode = reader.varint()
    if mode == 5:
        return by_formula(reader, integers, bits)
    count = reader.varint()
    if mode == 0:
        table = read_values(reader, count, bits)
        return [table[k] for k in integers]
    places = read_places(reader, count)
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
