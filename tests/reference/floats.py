"""Floats from integers. Values are bit patterns throughout."""

import struct
from collections import defaultdict
from itertools import accumulate

from reference.basics import LowBits, Reader, unpack, wrap
from reference.notes import note
from reference.segments import Segment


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


def read_strays(reader, bits):
    places = read_places(reader, reader.varint())
    return dict(zip(places, read_values(reader, len(places), bits), strict=True))


def pattern_of(value, bits):
    return int.from_bytes(struct.pack("<f" if bits == 32 else "<d", value), "little")


def decode_signal(reader, integers, bits, segments, is_inner=False):
    mode = reader.varint()
    note(f"{'float32 as float64' if is_inner else f'float{bits}'}, mode {mode}", segments=segments)
    assert mode in ((0, 4, 5, 6) if segments else range(7))
    if mode == 0:
        table = read_values(reader, reader.varint(), bits)
        return [table[k] for k in integers]
    formula = read_formula(Reader(reader.counted())) if mode == 5 else None
    strays = read_strays(reader, bits)
    note(f"strays of mode {mode}", strays, segments)
    regular = {place: k for place, k in enumerate(integers) if place not in strays}
    if mode in (1, 2):
        patterns = multiples(reader, regular, bits, mode)
    elif mode in (3, 6):
        patterns = leading_bits(reader, regular, bits, mode, segments)
    elif mode == 4:
        assert bits == 64
        singles = decode_signal(reader, integers, 32, segments, is_inner=True)
        patterns = [pattern_of(*struct.unpack("<f", struct.pack("<I", p)), 64) for p in singles]
    else:
        pairs = zip(integers, read_corrections(reader, integers, segments), strict=True)
        patterns = [(pattern_of(formula(k), bits) + fix) % 2**bits for k, fix in pairs]
    return [strays[t] if t in strays else patterns[t] for t in range(len(integers))]


def read_corrections(reader, integers, segments):
    listing = reader.varint()
    note(f"listing {listing}", segments=segments)
    assert listing in ((0, 1, 3) if segments else range(4))
    if listing == 2:
        return remembered(integers, read_sparse(reader), read_sparse(reader))
    by_integer = {}
    if listing == 3:
        lowest, count = reader.signed(), reader.varint()
        assert 1 <= count <= 4 * len(integers)
        by_integer = {lowest + place: fix for place, fix in read_sparse(reader).items()}
    by_sample = read_sparse(reader) if listing else {}
    note("listing 3 with both lists", by_integer and by_sample)
    return [by_integer.get(k, 0) + by_sample.get(t, 0) for t, k in enumerate(integers)]


def remembered(integers, *lists):
    """The corrections of listing 2."""
    memo, seen, corrections = {}, [0, 0], []
    for k in integers:
        is_known = memo.get(k % 65536, [None])[0] == k
        correction = lists[is_known][seen[is_known]]
        correction = wrap(correction + memo[k % 65536][1]) if is_known else correction
        memo[k % 65536] = k, correction
        seen[is_known] += 1
        corrections.append(correction)
    return corrections


def multiples(reader, regular, bits, mode):
    gain, offset = struct.unpack("<2d", reader.take(16))
    if mode == 1:
        distinct = sorted(set(regular.values()))
        by_integer = dict(zip(distinct, reader.numbers(len(distinct)), strict=True))
        corrections = [by_integer[k] for k in regular.values()]
    else:
        corrections = reader.numbers(len(regular))
    pairs = zip(regular.items(), corrections, strict=True)
    return {t: pattern_of(k * gain + offset, bits) + fix for (t, k), fix in pairs}


def leading_bits(reader, regular, bits, mode, segments):
    base, significant, stored = reader.signed(), reader.varint(), 23 if bits == 32 else 52
    patterns = {}
    for start, end, source in segments or [Segment(0, max(regular, default=0) + 1, reader)]:
        low_bits = LowBits(Reader(source.counted()) if mode == 6 else source)
        for t in filter(regular.__contains__, range(start, end)):
            k, length = regular[t], abs(regular[t]).bit_length()
            low = low_bits.take(max(significant - length, 0)) if k else 0
            digits = ((abs(k) << significant) >> length) + low
            fraction = (digits << (stored + 1 - significant)) % 2**stored
            sign, exponent = (k < 0) << (bits - 1), (base + length) << stored
            patterns[t] = sign | exponent | fraction if k else 0
        assert mode == 3 or low_bits.reader.at_end()
    return patterns
