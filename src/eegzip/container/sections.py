"""The signature, and the marked and checksummed sections that follow it."""

from __future__ import annotations

import zlib
from collections.abc import Callable
from typing import NamedTuple

from eegzip.coding.wire import MAX_VARINT_BYTES, Cursor, varint
from eegzip.container.limits import MAX_SECTION_BYTES
from eegzip.errors import DamagedArchiveError, InputError, UnsupportedArchiveError

# The high first byte and the newline show up a transfer in text mode.
MAGIC = b"\x89EEGzip\n"
VERSION = 3
SIGNATURE = MAGIC + bytes([VERSION])

MARKER = b"\xee\x67\xc5"
CHECKSUM_BYTES = 4

# A reader must understand a section with a capital tag, and may skip the others.
PARAMETERS = b"P"
HEADER = b"H"
FRAME = b"F"
INDEX = b"I"
HEADER_COPY = b"h"
CHECKSUMS = b"c"
FRAME_COPY = b"f"
RECOVERY = b"r"
ATTRIBUTES = b"a"
LOSS = b"L"
TRAILER = b"T"
_KNOWN_TAGS = (PARAMETERS, HEADER, FRAME, INDEX, LOSS, TRAILER)

Read = Callable[[int], bytes]


class TruncatedError(DamagedArchiveError):
    """The archive ends before its trailer."""

    def __init__(self, cause: str = "the archive is cut short") -> None:
        super().__init__(cause)


class Section(NamedTuple):
    tag: bytes
    body: bytes
    size: int  # in the archive, framing included
    checksum: bytes


def pack_section(tag: bytes, body: bytes) -> bytes:
    lead = tag + varint(len(body))
    return b"".join([MARKER, lead, body, _checksum(lead, body)])


def _checksum(lead: bytes, body: bytes) -> bytes:
    return zlib.crc32(body, zlib.crc32(lead)).to_bytes(CHECKSUM_BYTES, "little")


def check_signature(start: bytes) -> int:
    """Check the archive's signature, and return its format version."""
    if not start:
        raise InputError("not an eegzip archive: it is empty")
    if not MAGIC.startswith(start[: len(MAGIC)]):
        raise InputError("not an eegzip archive, or its start is damaged")
    if len(start) < len(SIGNATURE):
        raise TruncatedError
    if start[len(MAGIC)] not in range(1, VERSION + 1):
        raise UnsupportedArchiveError(
            f"format version {start[len(MAGIC)]} is unknown to this eegzip, which reads "
            f"versions up to {VERSION}; upgrade it"
        )
    return start[len(MAGIC)]


def read_section(read: Read) -> Section:
    """Read the next section. `read(n)` returns fewer than n bytes only at the end."""

    def exactly(size: int) -> bytes:
        data = read(size)
        if len(data) < size:
            raise TruncatedError
        return data

    if exactly(len(MARKER)) != MARKER:
        raise DamagedArchiveError("has lost its marker")
    lead = exactly(2)
    while lead[-1] & 0x80 and len(lead) <= MAX_VARINT_BYTES:
        lead += exactly(1)
    length = Cursor(lead, 1).varint()
    if length > MAX_SECTION_BYTES:
        raise DamagedArchiveError(f"declares {length:,} bytes; the limit is {MAX_SECTION_BYTES:,}")
    body = exactly(length)
    if (checksum := exactly(CHECKSUM_BYTES)) != _checksum(lead, body):
        raise DamagedArchiveError("fails its checksum")
    return Section(lead[:1], body, len(MARKER) + len(lead) + length + CHECKSUM_BYTES, checksum)


def is_optional(section: Section) -> bool:
    """Return whether a reader may skip `section`. Raise for an unknown required one."""
    if section.tag.islower():
        return True
    if section.tag not in _KNOWN_TAGS:
        name = section.tag.decode("latin-1")
        raise UnsupportedArchiveError(f"section {name!r} is unknown to this eegzip; upgrade it")
    return False
