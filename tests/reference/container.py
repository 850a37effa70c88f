"""An archive and its sections."""

import hashlib
import zlib

from reference import recovery
from reference.basics import Reader, unpack
from reference.blocks import block_shape, decode_block
from reference.layout import read_members, restore_files
from reference.notes import note
from reference.segments import SEGMENTED, read_frame_segments


def read_section(reader):
    """The tag, the body and the four bytes of the checksum."""
    assert reader.take(3) == b"\xee\x67\xc5"
    start = reader.position
    tag, body = reader.take(1), reader.counted()
    checksum = zlib.crc32(reader.data[start : reader.position]).to_bytes(4, "little")
    assert reader.take(4) == checksum
    return tag, Reader(body), checksum


def decode_frame(body, after, members):
    """Its member's number, its offset and its block. The segments are read from `after`."""
    number, offset, size, method = (body.varint() for _ in range(4))
    segments = read_frame_segments(body, after) if method == SEGMENTED else []
    shape = block_shape(members[number][2], offset, size)
    return number, offset, decode_block(body, method, segments, size, *shape)


def decode_archive(data):
    """The name and the content of each member; None for a folder."""
    reader = Reader(data)
    assert reader.take(8) == b"\x89EEGzip\n"
    assert reader.take(1)[0] in (1, 2, 3)
    members, checksums, index, last_frame = [], b"", [], 0
    recovery_sections, copies = [], []
    while not reader.at_end():
        marker = reader.position
        tag, body, checksum = read_section(reader)
        note(f"section {tag.decode()}")
        checksums += checksum if tag in b"HF" else b""
        if tag == b"H":
            size = body.varint()
            layout = Reader(unpack(body.rest(), size))
            members = read_members(layout)
        elif tag == b"F":
            number, offset, block = decode_frame(body, reader, members)
            content, size = members[number][1], len(block)
            assert offset == len(content)
            content += block
            index += [number, size, marker - last_frame]
            last_frame = marker
        elif tag == b"f":
            inner_tag, inner, _ = read_section(body)
            assert inner_tag == b"F"
            copies.append(decode_frame(inner, body, members))
        elif tag == b"r":
            recovery_sections.append((marker, reader.position, bytes(body.rest())))
        elif tag == b"I":
            assert [body.varint() for _ in index] == index
            index_distance = len(data) - marker
        elif tag == b"c":
            assert body.rest() == checksums
    assert tag == b"T"
    for number, offset, block in copies:
        assert members[number][1][offset : offset + len(block)] == block
    if recovery_sections:
        recovery.check(data, recovery_sections)
    folders = restore_files(layout, members)
    for _, content, _ in members:
        assert (body.varint(), body.take(32)) == (len(content), hashlib.sha256(content).digest())
    assert body.rest() == index_distance.to_bytes(4, "little")
    return {name: None if name in folders else bytes(content) for name, content, _ in members}
