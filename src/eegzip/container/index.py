"""Random access to a seekable archive, through its trailer and index."""

from __future__ import annotations

import io
from collections.abc import Sequence
from typing import BinaryIO, NamedTuple

from eegzip.coding.wire import MAX_VARINT_BYTES, Cursor
from eegzip.container import frames, sections
from eegzip.container.archive_reader import ArchiveReader
from eegzip.container.attributes import Attributes
from eegzip.container.frames import Digest, Entry, Frame
from eegzip.container.scan import scan
from eegzip.container.sections import Read
from eegzip.errors import DamagedArchiveError
from eegzip.layout.model import Layout

# The marker, the tag, the length of the body, and the four numbers before the payload.
_LONGEST_FRAME_LEAD = len(sections.MARKER) + 1 + 5 * MAX_VARINT_BYTES


class Contents(NamedTuple):
    """Everything about an archive except the frames themselves."""

    size: int
    version: int
    parameters: dict[str, str]
    layout: Layout
    entries: list[Entry]
    digests: list[Digest]
    loss: dict[str, str] | None = None
    is_finished: bool = True  # if not, it is live, and the digests have only sizes
    attributes: Sequence[Attributes] = ()
    checksums: bytes = b""  # as `ArchiveReader` has them

    @property
    def original_bytes(self) -> int:
        return sum(digest.size for digest in self.digests)


def full_reader(file: BinaryIO) -> Read:
    """Return a `read` that is short only at the end, unlike that of a raw file or a pipe."""

    def read(size: int) -> bytes:
        data = file.read(size)
        if len(data) == size or not data:
            return data
        parts = bytearray(data)
        while len(parts) < size and (more := file.read(size - len(parts))):
            parts += more
        return bytes(parts)

    return read


def read_contents(file: BinaryIO) -> Contents:
    read = full_reader(file)
    file.seek(0)
    reader = ArchiveReader(read)
    file.seek(0, io.SEEK_END)
    size, index_position = file.tell(), frames.index_position(file, read)
    try:
        file.seek(index_position)
        index = sections.read_section(read)
    except DamagedArchiveError:
        index = None
    if index is None or index.tag != sections.INDEX:
        if reader.parameters.get("method") == "live":
            return _unfinished(file, reader, size)
        raise DamagedArchiveError("the end of the archive is missing or damaged")
    entries = frames.unpack_index(index.body, reader.layout)
    if entries and entries[-1].position >= index_position:
        raise DamagedArchiveError("the index does not match the frames")
    reader.read_trailer(entries)
    start = size, reader.version, reader.parameters, reader.layout
    return Contents(
        *start, entries, reader.digests, reader.loss, True, reader.attributes, reader.checksums
    )


def _unfinished(file: BinaryIO, reader: ArchiveReader, size: int) -> Contents:
    """Return the contents so far of a live archive that was killed or is still growing."""
    entries, ends = [], [len(member.head) for member in reader.layout.members]
    for position, section in scan(file, full_reader(file)):
        if section.tag == sections.FRAME:
            frame = frames.unpack_frame(section.body, reader.layout)
            if (frame.member, frame.offset) != (len(ends) - 1, ends[-1]):
                raise DamagedArchiveError("a frame is lost; `eegzip salvage` recovers the rest")
            entries.append(Entry(*frame.place, position))
            ends[-1] += frame.size
    digests = [Digest(end, b"") for end in ends]
    return Contents(
        size, reader.version, reader.parameters, reader.layout, entries, digests, is_finished=False
    )


def read_frame_start(file: BinaryIO, layout: Layout, entry: Entry, size: int) -> Frame | None:
    """Return a frame with at least the first `size` bytes of its payload, unchecked.

    The result is None for a frame with segments, whose whole section is small.
    """
    file.seek(entry.position)
    cursor = Cursor(full_reader(file)(_LONGEST_FRAME_LEAD + size))
    is_frame = cursor.take(len(sections.MARKER) + 1) == sections.MARKER + sections.FRAME
    body = Cursor(cursor.peek(cursor.varint()))
    *place, method = (body.varint() for _ in range(4))
    if not is_frame or tuple(place) != entry.place:
        raise DamagedArchiveError("is not where the index says")
    return None if method == frames.SEGMENTED else frames.unpack_frame(body.data, layout)


def read_frame(file: BinaryIO, contents: Contents, number: int) -> Frame:
    """Return a frame without its segments, and leave the file at their start."""
    entry, width = contents.entries[number], sections.CHECKSUM_BYTES
    file.seek(entry.position)
    section = sections.read_section(full_reader(file))
    is_frame = section.tag == sections.FRAME
    if (
        not is_frame
        or (frame := frames.unpack_frame(section.body, contents.layout)).place != entry.place
    ):
        raise DamagedArchiveError("is not where the index says")
    if contents.checksums[(1 + number) * width : (2 + number) * width] not in (
        b"",
        section.checksum,
    ):
        raise DamagedArchiveError("is another archive's, so the file may have been replaced")
    return frame
