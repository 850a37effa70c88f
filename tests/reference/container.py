"""Sections, the layout and blocks."""

import hashlib
import zlib
from math import ceil

from reference import classic, floats, live, lossy, multichannel, tiles
from reference.basics import Reader, unpack

METHODS = {
    1: classic.decode_group,
    2: multichannel.decode_group,
    3: live.decode_group,
    4: lossy.decode_stepped,
    5: lossy.decode_subband,
    6: lossy.decode_mmp,
}
BITS = {0: 8, 1: 16, 2: 24, 3: 32, 4: 8, 5: 8, 6: 16, 7: 32, 8: 32, 9: 64, 10: 12}
UNSIGNED, FLOATS, PACKED, BIG_ENDIAN = (5, 6, 7), (8, 9), 10, 16


def read_section(reader):
    assert reader.take(3) == b"\xee\x67\xc5"
    start = reader.position
    tag, body = reader.take(1), reader.counted()
    checksum = zlib.crc32(reader.data[start : reader.position])
    assert reader.take(4) == checksum.to_bytes(4, "little")
    return tag, Reader(body)


def decode_archive(data):
    """The name and the content of each member; None for a folder."""
    reader = Reader(data)
    assert reader.take(9) in (b"\x89EEGzip\n\x01", b"\x89EEGzip\n\x02")
    members = []
    while not reader.at_end():
        tag, body = read_section(reader)
        if tag == b"H":
            size = body.varint()
            layout = Reader(unpack(body.rest(), size))
            members = read_layout(layout)
        if tag == b"F":
            number, offset, size, method = (body.varint() for _ in range(4))
            _, content, regions = members[number]
            assert offset == len(content)
            content += decode_block(body, method, size, *block_shape(regions, offset, size))
    assert tag == b"T"
    spans, folders = read_deflated(layout), set()
    for name, content, _ in members if not layout.at_end() else ():
        folders |= {name} if layout.varint() else set()
        content[:] = tiles.scatter(layout, content, BITS)
    members[0][1][:] = deflate_again(spans, members[0][1])
    for _, content, _ in members:
        assert (body.varint(), body.take(32)) == (len(content), hashlib.sha256(content).digest())
    return {name: None if name in folders else bytes(content) for name, content, _ in members}


def read_layout(reader):
    reader.counted()
    members = []
    for _ in range(reader.varint()):
        name, _, head = reader.counted().decode(), reader.optional(), reader.counted()
        regions = []
        for _ in range(reader.varint()):
            offset, size = reader.varint(), reader.optional()
            fields = [[reader.varint() for _ in range(3)] for _ in range(reader.varint())]
            regions.append((offset, size, fields))
        members.append((name, bytearray(head), regions))
    return members


def read_deflated(reader):
    spans = []
    while not reader.at_end():
        offset, size = reader.varint(), reader.varint()
        if not size:
            break
        _, lead, tail = reader.varint(), reader.counted(), reader.counted()
        spans.append((offset, size, lead, tail, *(reader.varint() for _ in range(3))))
    return spans


def deflate_again(spans, content):
    result, done = b"", 0
    for offset, size, lead, tail, level, every, ends_flushed in spans:
        result += content[done:offset] + lead
        deflater, done = zlib.compressobj(level, wbits=-15), offset + size
        for start in range(offset, done, every or size):
            end = min(start + (every or size), done)
            result += deflater.compress(content[start:end])
            result += deflater.flush(zlib.Z_FULL_FLUSH) if end < done or ends_flushed else b""
        result += deflater.flush() + tail
    return result + content[done:]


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


def decode_block(reader, method, size, record, signals):
    if method == 0:
        return unpack(reader.rest(), size)
    block, starts = bytearray(size), range(0, size, record)
    taken = {
        int(p) + i for kind, places in signals for p in places for i in range(ceil(width(kind)))
    }
    plain = [column for column in range(record) if column not in taken]
    is_counted, method = divmod(method, 16)

    def piece():
        return Reader(reader.counted()) if is_counted else reader

    if plain:
        own = piece()
        assert not is_counted or reader.take(4) == zlib.crc32(own.data).to_bytes(4, "little")
        by_column = own.varint()
        data = iter(unpack(own.counted(), len(plain) * len(starts)))
        if by_column:
            for at in (start + column for column in plain for start in starts):
                block[at] = (next(data) + (block[at - record] if at >= record else 0)) % 256
        else:
            for at in (start + column for start in starts for column in plain):
                block[at] = next(data)
    groups = {}
    for kind, places in signals:
        groups.setdefault((kind, len(places)), []).append([s + p for s in starts for p in places])
    for (kind, _), rows in groups.items():
        bits = BITS[kind % BIG_ENDIAN]
        decoded = METHODS[method](piece(), len(rows), len(rows[0]), min(bits, 32))
        if kind % BIG_ENDIAN in FLOATS:
            decoded = [floats.decode_signal(piece(), integers, bits) for integers in decoded]
        for places, samples in zip(rows, decoded, strict=True):
            for at, sample in zip(places, samples, strict=True):
                put_sample(block, at, kind, sample)
    assert reader.at_end()
    return block
