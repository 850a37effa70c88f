"""Sections, the layout and blocks."""

import hashlib
import zlib

from reference import classic, multichannel
from reference.basics import Reader, unpack

METHODS = {1: classic.decode_group, 2: multichannel.decode_group}
WIDTHS = {0: 1, 1: 2, 2: 3}


def read_section(reader):
    assert reader.take(3) == b"\xee\x67\xc5"
    start = reader.position
    tag, body = reader.take(1), reader.counted()
    checksum = zlib.crc32(reader.data[start : reader.position])
    assert reader.take(4) == checksum.to_bytes(4, "little")
    return tag, Reader(body)


def decode_archive(data):
    """The name and the content of each member."""
    reader = Reader(data)
    assert reader.take(9) == b"\x89EEGzip\n\x01"
    members = []
    while not reader.at_end():
        tag, body = read_section(reader)
        if tag == b"H":
            size = body.varint()
            members = read_layout(Reader(unpack(body.rest(), size)))
        if tag == b"F":
            number, offset, size, method = (body.varint() for _ in range(4))
            _, content, regions = members[number]
            assert offset == len(content)
            content += decode_block(body, method, size, *block_shape(regions, offset, size))
    assert tag == b"T"
    for _, content, _ in members:
        assert (body.varint(), body.take(32)) == (len(content), hashlib.sha256(content).digest())
    return {name: bytes(content) for name, content, _ in members}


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


def block_shape(regions, offset, size):
    """The record's size, and for each signal its type and its samples' places in a record."""
    for start, length, fields in regions:
        if offset < start or (length is not None and offset >= start + length):
            continue
        signals, record = [], 0
        for kind, count, repeats in fields:
            for _ in range(repeats):
                end = record + count * WIDTHS[kind]
                signals += [(kind, range(record, end, WIDTHS[kind]))] if kind else []
                record = end
        inside = (offset - start) % record
        if not inside and not size % record:
            return record, signals
        kept = [
            (kind, [p - inside for p in places if inside <= p <= inside + size - WIDTHS[kind]])
            for kind, places in signals
        ]
        return size, [(kind, places) for kind, places in kept if places]
    return size, []


def decode_block(reader, method, size, record, signals):
    if method == 0:
        return unpack(reader.rest(), size)
    block, starts = bytearray(size), range(0, size, record)
    taken = {p + i for kind, places in signals for p in places for i in range(WIDTHS[kind])}
    plain = [column for column in range(record) if column not in taken]
    if plain:
        by_column = reader.varint()
        data = iter(unpack(reader.counted(), len(plain) * len(starts)))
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
        width = WIDTHS[kind]
        decoded = METHODS[method](reader, len(rows), len(rows[0]), 8 * width)
        for places, samples in zip(rows, decoded, strict=True):
            for at, sample in zip(places, samples, strict=True):
                block[at : at + width] = sample.to_bytes(width, "little", signed=True)
    assert reader.at_end()
    return block
