"""Blocks: plain bytes and groups, and their places in a record."""

import zlib
from math import ceil

from reference import classic, floats, live, lossy, multichannel
from reference.basics import Reader, unpack
from reference.layout import BIG_ENDIAN, BITS, FLOATS, PACKED, UNSIGNED
from reference.notes import note
from reference.segments import SEGMENTED, read_group_segments

METHODS = {
    1: classic.decode_group,
    2: multichannel.decode_group,
    3: live.decode_group,
    4: lossy.decode_stepped,
    5: lossy.decode_subband,
    6: lossy.decode_mmp,
}
COUNTED = 16


def width(kind):
    return BITS[kind % BIG_ENDIAN] / 8


def field_places(kind, count, signals, start):
    """For each signal, the byte at which each sample starts; a 12-bit one may start halfway."""
    if kind == PACKED:
        return [[start + 1.5 * (t * signals + s) for t in range(count)] for s in range(signals)]
    return [[start + width(kind) * (s * count + t) for t in range(count)] for s in range(signals)]


def put_sample(block, place, kind, sample):
    at, bits = int(place), BITS[kind % BIG_ENDIAN]
    value = (sample + (1 << bits - 1) * (kind % BIG_ENDIAN in UNSIGNED)) % 2**bits
    if kind != PACKED:
        order = "big" if kind > BIG_ENDIAN else "little"
        block[at : at + bits // 8] = value.to_bytes(bits // 8, order)
    elif place == at:
        block[at] = value % 256
        block[at + 1] |= value >> 8
    else:
        block[at] |= value >> 8 << 4
        block[at + 1] = value % 256


def block_shape(regions, offset, size):
    """The record's size, and for each signal its type and its samples' places in a record."""
    for start, length, fields in regions:
        if offset < start or (length is not None and offset >= start + length):
            continue
        signals, record = [], 0
        for kind, count, repeats in fields:
            if kind:
                signals += [(kind, places) for places in field_places(kind, count, repeats, record)]
            record += count * repeats * BITS[kind % BIG_ENDIAN] // 8
        inside = (offset - start) % record
        if not inside and not size % record:
            return record, signals
        kept = [
            (kind, [p - inside for p in places if inside <= p <= inside + size - width(kind)])
            for kind, places in signals
            if kind != PACKED
        ]
        return size, [(kind, places) for kind, places in kept if places]
    return size, []


def decode_block(reader, method, unused_segments, size, record, signals):
    note(f"method {method}")
    if method == 0:
        return unpack(reader.rest(), size)
    assert method == SEGMENTED or method < 2 * COUNTED
    block, starts = bytearray(size), range(0, size, record)
    taken = {
        int(p) + i for kind, places in signals for p in places for i in range(ceil(width(kind)))
    }
    plain = [column for column in range(record) if column not in taken]
    is_counted, pieces = method > COUNTED, []

    def piece():
        pieces.append(Reader(reader.counted()) if is_counted else reader)
        return pieces[-1]

    if plain:
        own = piece()
        assert not is_counted or reader.take(4) == zlib.crc32(own.data).to_bytes(4, "little")
        put_plain_bytes(own, block, record, plain)
    groups = {}
    for kind, places in signals:
        groups.setdefault((kind, len(places)), []).append([s + p for s in starts for p in places])
    cut_groups = 0
    for (kind, _), rows in groups.items():
        own, length, bits = piece(), len(rows[0]), BITS[kind % BIG_ENDIAN]
        segments = read_group_segments(own, length, unused_segments) if method == SEGMENTED else []
        if segments:
            cut_groups += 1
            note(
                f"segments of {bits}-bit {'floats' if kind % BIG_ENDIAN in FLOATS else 'integers'}"
            )
            decoded = multichannel.decode_group(own, len(rows), length, min(bits, 32), segments)
        else:
            decoded = METHODS[method % COUNTED](own, len(rows), length, min(bits, 32))
        if kind % BIG_ENDIAN in FLOATS:
            decoded = [floats.decode_signal(piece(), each, bits, segments) for each in decoded]
        pieces += [segment.reader for segment in segments]
        for places, samples in zip(rows, decoded, strict=True):
            for at, sample in zip(places, samples, strict=True):
                put_sample(block, at, kind, sample)
    note("several groups with segments", cut_groups > 1)
    assert all(each.at_end() for each in (reader, *pieces))
    assert not unused_segments
    return block


def put_plain_bytes(reader, block, record, columns):
    starts = range(0, len(block), record)
    by_column = reader.varint()
    data = iter(unpack(reader.counted(), len(columns) * len(starts)))
    if by_column:
        for at in (start + column for column in columns for start in starts):
            block[at] = (next(data) + (block[at - record] if at >= record else 0)) % 256
    else:
        for at in (start + column for start in starts for column in columns):
            block[at] = next(data)
