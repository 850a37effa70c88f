"""Levels as frames x bands to bytes and back, by one of three coders."""

from __future__ import annotations

import numpy as np

from eegzip.array_types import Int32s, Int64s
from eegzip.coding.wire import Cursor, counted
from eegzip.errors import DamagedArchiveError
from eegzip.methods.lossy.subband.bank import BANDS
from eegzip.methods.lossy.subband.quantizers import SEGMENT_FRAMES
from eegzip.native import Kernel

CONTEXT, _GOLOMB, _ARITHMETIC = range(3)
_LONGEST_CODE_BYTES = 16  # of plain bits; a range coder that needs more only counts them

_context = Kernel("ez_subband_context", "int i32* int f64* u8* int u8* i64* i32*")
_published = {
    _GOLOMB: Kernel("ez_subband_golomb", "int i32* int u8* int i32*"),
    _ARITHMETIC: Kernel("ez_subband_arithmetic", "int i32* int u8* int i32*"),
}


def encode(coder: int, levels: Int32s) -> bytes | None:
    """Encode the levels, or return None if the code would be far longer than the samples."""
    frames, unused = len(levels), np.empty(levels.size, np.int32)
    ordered = np.concatenate([levels[span].T.ravel() for span in _spans(coder, frames)])
    code, tail = np.empty(_LONGEST_CODE_BYTES * levels.size, np.uint8), b""
    if coder == CONTEXT:
        plain, plain_size = np.empty(4 * levels.size, np.uint8), np.zeros(1, np.int64)
        size = _context(
            False, ordered, frames, np.empty(frames + 2), code, len(code), plain, plain_size, unused
        )
        tail = counted(plain[: plain_size[0]].tobytes())
    else:
        size = _published[coder](False, ordered, len(ordered), code, len(code), unused)
    return counted(code[:size].tobytes()) + tail if size <= len(code) else None


def decode(coder: int, cursor: Cursor, frames: int) -> tuple[Int32s, Int64s]:
    """The levels, and about the bits that each frame took."""
    ordered, code = (
        np.zeros((2, frames * BANDS), np.int32),
        np.frombuffer(cursor.counted(), np.uint8),
    )
    if coder == CONTEXT:
        plain = np.frombuffer(cursor.counted(), np.uint8)
        streams = code, len(code), plain, np.array([len(plain)], np.int64)
        damaged = _context(True, ordered[0], frames, np.empty(frames + 2), *streams, ordered[1])
    else:
        damaged = _published[coder](True, ordered[0], frames * BANDS, code, len(code), ordered[1])
    if damaged:
        raise DamagedArchiveError("the code of a subband does not end where it should")
    levels, spent = np.empty((frames, BANDS), np.int32), np.empty(frames, np.int64)
    for span in _spans(coder, frames):
        bands = ordered[:, BANDS * span.start : BANDS * span.stop].reshape(2, BANDS, -1)
        levels[span], spent[span] = bands[0].T, bands[1].sum(axis=0)
    return levels, spent


def _spans(coder: int, frames: int) -> list[slice]:
    """The runs of frames that are coded band after band: the whole block, or each segment."""
    span = frames if coder == CONTEXT else SEGMENT_FRAMES
    return [slice(start, start + span) for start in range(0, frames, span)]
