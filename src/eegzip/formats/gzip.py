"""A recording of one file inside gzip (RFC 1952). The other readers see it unpacked."""

from __future__ import annotations

import zlib
from collections.abc import Callable
from dataclasses import replace

from eegzip.errors import InputError
from eegzip.formats.description import Description
from eegzip.formats.parts import MissingDataError, size_of
from eegzip.layout.files import Files, chunks
from eegzip.layout.model import Deflated
from eegzip.rewriting.deflated.inflated import InflatedFiles
from eegzip.rewriting.gzip import WITH_HEADER, refusal

_FIXED_BYTES, _TAIL_BYTES = 10, 8
_HAS_CHECKSUM, _HAS_EXTRA, _HAS_NAME, _HAS_COMMENT = 2, 4, 8, 16
_LONGEST_LEAD = 1 << 17
_PIECE_BYTES = 1 << 20
_SEVERAL_FILES = "with one of a recording's several files"


def peek(files: Files) -> InflatedFiles:
    """Show the start of the content, quickly. The size that gzip declares wraps round at 4 GiB."""
    size, start = size_of(files, files.main), files.read(files.main, 0, _LONGEST_LEAD)
    lead = start[: _lead_size(start)]
    if len(lead) + _TAIL_BYTES > min(size, _LONGEST_LEAD):
        raise refusal("with a damaged header")
    tail = files.read(files.main, size - _TAIL_BYTES, _TAIL_BYTES)
    return InflatedFiles(files, [Deflated(0, int.from_bytes(tail[4:], "little"), size, lead, tail)])


def describe(files: Files, describe_content: Callable[[Files], Description]) -> Description:
    wrapper = peek(files).spans[0]._replace(size=_count_content(files))
    content = InflatedFiles(files, [wrapper])
    try:
        found = describe_content(content)
    except MissingDataError:
        raise refusal(_SEVERAL_FILES) from None
    main, *others = found.layout.members
    if others:
        raise refusal(_SEVERAL_FILES)
    layout = replace(found.layout, members=(replace(main, gzip=wrapper),))
    return replace(found, layout=layout, view=found.view or content)


def _lead_size(start: bytes) -> int:
    flags, end = int.from_bytes(start[3:4], "little"), _FIXED_BYTES
    if flags & _HAS_EXTRA:
        end += 2 + int.from_bytes(start[end : end + 2], "little")
    for text in (_HAS_NAME, _HAS_COMMENT):
        if flags & text:
            end = start.find(b"\0", end) + 1 or len(start)
    return end + (2 if flags & _HAS_CHECKSUM else 0)


def _count_content(files: Files) -> int:
    inflater, size = zlib.decompressobj(WITH_HEADER), 0
    try:
        for packed in chunks(files, files.main, 0, size_of(files, files.main)):
            size += len(inflater.decompress(packed, _PIECE_BYTES))
            while inflater.unconsumed_tail and not inflater.eof:
                size += len(inflater.decompress(inflater.unconsumed_tail, _PIECE_BYTES))
            if inflater.unused_data:
                raise refusal("of several parts")
    except zlib.error as error:
        raise InputError(f"its gzip stream is damaged ({error})") from None
    if not inflater.eof:
        raise InputError("its gzip stream is cut short; unpack what there is of it first")
    return size
