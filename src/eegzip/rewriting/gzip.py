"""A file inside gzip, which is archived unpacked, and deflated again on the way back."""

from __future__ import annotations

import zlib

from eegzip.errors import NotARecordingError
from eegzip.layout.files import Write
from eegzip.layout.model import Member
from eegzip.rewriting.deflated.repacker import Repacker

WITH_HEADER = 31  # as zlib names the format


def refusal(flaw: str) -> NotARecordingError:
    return NotARecordingError(f"it is a gzip file {flaw}; unpack it first")


def back(member: Member, write: Write, threads: int, has_holes: bool) -> Write:
    """Return a writer that gzips again. With holes it makes a new wrapper, with a new checksum."""
    wrappers = (member.gzip,) if member.gzip else ()
    if not has_holes:
        return Repacker(wrappers, write).feed
    deflater = zlib.compressobj(wbits=WITH_HEADER)
    left = sum(span.size for span in wrappers) + sum(span.growth for span in member.deflated)

    def feed(data: bytes | memoryview) -> None:
        nonlocal left
        left -= len(data)
        if len(data):
            write(deflater.compress(data) + (b"" if left else deflater.flush()))

    return feed
