"""The part of the header that lists the pages of a transcribed member."""

from __future__ import annotations

from eegzip.coding.wire import Cursor, counted, varint, varints
from eegzip.container import limits
from eegzip.errors import DamagedArchiveError
from eegzip.layout.model import TABLE, Member, Page, Transcript


def spell(transcript: Transcript | None) -> bytes:
    if not transcript:
        return varint(0)
    sizes, pages = transcript.record_sizes, transcript.pages
    parts = [varint(transcript.kind), *map(counted, (transcript.lead, transcript.plan))]
    parts += [counted(transcript.notes), varints(len(sizes), *sizes, len(pages))]
    return b"".join(parts + [varints(page.size, page.rest_size, *page.rows) for page in pages])


def read(cursor: Cursor, member: Member) -> Transcript | None:
    kind = cursor.at_most(TABLE, "as the kind of a transcript")
    if not kind:
        return None
    lead, plan, notes = cursor.counted(), cursor.counted(), cursor.counted()
    most = limits.MAX_BLOCK_BYTES
    count = cursor.within(1, limits.MAX_STREAMS, "the count of arrays")
    sizes = tuple(cursor.within(1, most, "a record's size") for _ in range(count))
    pages = []
    for _ in range(cursor.at_most(limits.MAX_PAGES, "pages")):
        size, rest_size = (cursor.at_most(most, "bytes in a page") for _ in range(2))
        rows = tuple(cursor.varint() for _ in sizes)
        if sum(count * each for count, each in zip(rows, sizes, strict=True)) > most:
            raise DamagedArchiveError("has a page with too many records")
        pages.append(Page(size, rest_size, rows))
    transcript = Transcript(kind, lead, plan, sizes, tuple(pages), notes)
    if member.head or member.tilings or member.size != transcript.size:
        raise DamagedArchiveError("has pages that do not fit their file")
    return transcript
