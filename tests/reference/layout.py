"""The layout: members, regions and deflated parts."""

import zlib

from reference import tiles, transcripts
from reference.notes import note

BITS = {0: 8, 1: 16, 2: 24, 3: 32, 4: 8, 5: 8, 6: 16, 7: 32, 8: 32, 9: 64, 10: 12}
UNSIGNED, FLOATS, PACKED, BIG_ENDIAN = (5, 6, 7), (8, 9), 10, 16
FOLDER, GZIP = 1, 2


def read_members(reader):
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
        spans.append((offset, size, *read_recipe(reader)))
    return spans


def read_recipe(reader):
    _, lead, tail = reader.varint(), reader.counted(), reader.counted()
    return lead, tail, *(reader.varint() for _ in range(3))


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


def restore_files(reader, members):
    """Reads the rest of the layout, and undoes what it tells of. Returns the folders' names."""
    spans, folders = read_deflated(reader), set()
    wrappers = {}
    for name, content, _ in members if not reader.at_end() else ():
        kind = reader.varint()
        folders |= {name} if kind == FOLDER else set()
        if kind == GZIP:
            note("gzip wrapper")
            wrappers[name] = [(reader.varint(), reader.varint(), *read_recipe(reader))]
        content[:] = tiles.scatter(reader, content, BITS)
    for _, content, _ in members if not reader.at_end() else ():
        content[:] = transcripts.join(reader, content)
    members[0][1][:] = deflate_again(spans, members[0][1])
    for name, content, _ in members:
        content[:] = deflate_again(wrappers.get(name, []), content)
    return folders
