"""Transcribed members: from the rests and the arrays to the file's pages."""

import math
import struct

from reference.basics import Reader
from reference.notes import note
from reference.tables import table_page


def join(layout, content):
    kind = layout.varint()
    if not kind:
        return content
    note(f"transcript of kind {kind}")
    lead, plan, _ = layout.counted(), layout.counted(), layout.counted()
    sizes = [layout.varint() for _ in range(layout.varint())]
    pages = [[layout.varint() for _ in range(2 + len(sizes))] for _ in range(layout.varint())]
    member = Reader(bytes(content))
    rests = [Reader(member.take(page[1])) for page in pages]
    totals = [size * sum(page[2 + n] for page in pages) for n, size in enumerate(sizes)]
    in_order = sorted(range(len(sizes)), key=totals.__getitem__)
    arrays = {n: Reader(member.take(totals[n])) for n in in_order}
    assert member.at_end()
    file = bytearray(lead)
    for (size, _, *rows), rest in zip(pages, rests, strict=True):
        records = [[arrays[n].take(sizes[n]) for _ in range(count)] for n, count in enumerate(rows)]
        page = KINDS[kind](plan, rest, records)
        assert len(page) == size
        file += page
    return file


def streams_page(plan, rest, records):
    periods = [period for _, period in struct.iter_unpack("<Id", plan)]
    page, stamps = bytearray(), [bytes(8)] * len(periods)
    while not rest.at_end():
        page += rest.counted()
        array, count = rest.varint(), rest.varint()
        for record in (records[array].pop(0) for _ in range(count)):
            due = struct.unpack("<d", stamps[array])[0] + periods[array]
            (pattern,) = struct.unpack("<Q", struct.pack("<d", due if math.isfinite(due) else 0))
            low, high = struct.unpack_from("<2i", record, 4)
            stamps[array] = struct.pack("<Q", (pattern + low + high * 2**32) % 2**64)
            page += record[:1] + (stamps[array] if record[0] else b"") + record[12:]
    assert not any(records)
    return page


KINDS = {1: streams_page, 2: table_page}
