"""The bodies of frames, the index and the trailer."""

from __future__ import annotations

import hashlib
import io
from collections.abc import Iterable
from typing import BinaryIO, NamedTuple

from eegzip.coding.wire import Cursor, varint, varints
from eegzip.container import limits
from eegzip.container.sections import CHECKSUM_BYTES, Read
from eegzip.container.segments import Segments
from eegzip.errors import DamagedArchiveError
from eegzip.layout.model import Layout

SHA256_BYTES = 32
# The trailer ends with the distance from the index to the end of the archive.
DISTANCE_BYTES = 4
# The number of the one method whose frames are followed by segments.
SEGMENTED = 50


class Frame(NamedTuple):
    """One coded block: `size` bytes at `offset` in the file numbered `member`."""

    member: int
    offset: int
    size: int
    method: int
    payload: bytes
    segments: Segments = Segments()

    @property
    def place(self) -> tuple[int, int, int]:
        return self.member, self.offset, self.size


class Entry(NamedTuple):
    """A frame's place in its file and in the archive."""

    member: int
    offset: int
    size: int
    position: int

    @property
    def place(self) -> tuple[int, int, int]:
        return self.member, self.offset, self.size


class Digest(NamedTuple):
    """The size and SHA-256 that a restored file must have."""

    size: int
    sha256: bytes

    @classmethod
    def of(cls, pieces: Iterable[bytes]) -> Digest:
        sha256, size = hashlib.sha256(), 0
        for piece in pieces:
            sha256.update(piece)
            size += len(piece)
        return cls(size, sha256.digest())


def pack_frame(frame: Frame) -> bytes:
    """Return the body of the frame's section."""
    listed = frame.segments.pack_list() if frame.method == SEGMENTED else b""
    return varints(*frame.place, frame.method) + listed + frame.payload


def unpack_frame(body: bytes, layout: Layout) -> Frame:
    """Parse a frame's section. Its segments are listed, but their data is not read yet."""
    cursor = Cursor(body)
    number = cursor.within(0, len(layout.members) - 1, "a frame's file number")
    member = layout.members[number]
    offset = cursor.at_most(limits.MAX_FILE_BYTES, "bytes in a file")
    size = cursor.at_most(limits.MAX_BLOCK_BYTES, "bytes in a block")
    if (
        not size
        or offset < len(member.head)
        or offset + size > (member.size or offset + size)
        or member.is_folder
    ):
        raise DamagedArchiveError("lies outside its file")
    method = cursor.varint()
    segments = Segments.read_list(cursor) if method == SEGMENTED else Segments()
    return Frame(number, offset, size, method, cursor.rest(), segments)


def with_segments(frame: Frame, read: Read) -> Frame:
    """Return the frame with its segments' data, which `read` gives next."""
    size = sum(frame.segments.sizes)
    return frame._replace(segments=frame.segments._replace(data=read(size))) if size else frame


def pack_index(entries: list[Entry]) -> bytes:
    parts, position = [], 0
    for entry in entries:
        parts.append(varints(entry.member, entry.size, entry.position - position))
        position = entry.position
    return b"".join(parts)


def unpack_index(body: bytes, layout: Layout) -> list[Entry]:
    cursor = Cursor(body)
    offsets = [len(member.head) for member in layout.members]
    entries: list[Entry] = []
    member = position = 0
    while cursor.remaining:
        member = cursor.within(member, len(offsets) - 1, "a file number in the index")
        size = cursor.within(1, limits.MAX_BLOCK_BYTES, "a block size in the index")
        position += cursor.within(1, limits.MAX_FILE_BYTES, "a frame distance in the index")
        entries.append(Entry(member, offsets[member], size, position))
        offsets[member] += size
    return entries


def pack_trailer(digests: list[Digest], distance: int) -> bytes:
    sums = b"".join(varint(digest.size) + digest.sha256 for digest in digests)
    return sums + distance.to_bytes(DISTANCE_BYTES, "little")


def index_position(file: BinaryIO, read: Read) -> int:
    """Return the position of the index, as the end of the archive gives it, unchecked."""
    file.seek(0, io.SEEK_END)
    size = file.tell()
    file.seek(max(size - DISTANCE_BYTES - CHECKSUM_BYTES, 0))
    return max(size - int.from_bytes(read(DISTANCE_BYTES), "little"), 0)


def unpack_trailer(body: bytes, layout: Layout) -> list[Digest]:
    cursor = Cursor(body)
    digests = []
    for member in layout.members:
        size = cursor.at_most(limits.MAX_FILE_BYTES, "bytes in a file")
        if size < len(member.head) or member.size not in (None, size + member.growth):
            raise DamagedArchiveError("the header and the trailer disagree on a file's size")
        digests.append(Digest(size, cursor.take(SHA256_BYTES)))
    cursor.take(DISTANCE_BYTES)
    cursor.finish()
    return digests
