"""Second copies of the small parts that a recording cannot be opened without, for salvage.

They are the archive's header, and the frames that hold a file's header, its events and the like.
Each copy lies far from its original: that of a part after the last samples comes early, and all
others come at the end.
"""

from __future__ import annotations

import io
from collections.abc import Iterable

from eegzip.container import frames, sections
from eegzip.container.frames import Frame
from eegzip.layout.model import Layout

_SMALL_ARCHIVE_BYTES = 1_000_000
# What all copies together may add to a small archive, and to any other.
_SMALL_SHARE, _SHARE = 0.002, 0.005
_MOST_BYTES = 8 << 20  # which wait in memory


class SecondCopies:
    """Chooses the copies that fit the archive's size: the header first, then frames in order."""

    def __init__(self, header: bytes, last_frames: Iterable[Frame]) -> None:
        self._header = sections.pack_section(sections.HEADER_COPY, header)
        self._early = {frame.place: _pack(frame) for frame in last_frames}
        self._foreseen = {*self._early}
        self._late: list[bytes] = []
        self._spent = 0

    def keep(self, frame: Frame) -> None:
        held = sum(map(len, self._late)) + len(frame.payload) + len(frame.segments.data)
        if frame.place not in self._foreseen and held <= _MOST_BYTES:
            self._late.append(_pack(frame))

    def due(self, size: int) -> bytes:
        """Return the early copies that an archive of at least that `size` has room for."""
        if not self._early:
            return b""
        chosen = {*self._fitting(size, [*self._late, *self._early.values()])}
        places = [place for place, copy in self._early.items() if copy in chosen]
        copies = b"".join(map(self._early.pop, places))
        self._spent += len(copies)
        return copies

    def at_end(self, size: int) -> tuple[bytes, bytes]:
        """Return the copies of frames, and that of the header. Either may be empty."""
        header, *chosen = self._fitting(size, self._late) or [b""]
        return b"".join(chosen), header

    def _fitting(self, size: int, copies: Iterable[bytes]) -> list[bytes]:
        """Return the header's copy and those of the `copies` that fit, or else none at all."""
        own_size, chosen = size - self._spent, [self._header]
        room = own_size * (_SMALL_SHARE if own_size < _SMALL_ARCHIVE_BYTES else _SHARE)
        room -= self._spent + len(self._header)
        for copy in copies:
            if len(copy) < room:
                chosen.append(copy)
                room -= len(copy)
        return chosen if room > 0 else []


def _pack(frame: Frame) -> bytes:
    section = sections.pack_section(sections.FRAME, frames.pack_frame(frame))
    return sections.pack_section(sections.FRAME_COPY, section + frame.segments.data)


def unpack(body: bytes, layout: Layout) -> Frame:
    read = io.BytesIO(body).read
    return frames.with_segments(frames.unpack_frame(sections.read_section(read).body, layout), read)
