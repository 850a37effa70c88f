"""Writes an archive front to back, without seeking."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence

from eegzip.container import frames, header, sections
from eegzip.container.attributes import Attributes, pack_attributes
from eegzip.container.frames import Digest, Entry, Frame
from eegzip.container.second_copies import SecondCopies
from eegzip.layout.model import Layout


class ArchiveWriter:
    """Writes an archive in order.

    For `recovery` data, in percent, it keeps a temporary copy. `last_frames` are the small frames
    that will follow the last samples. Their second copies are written early.
    """

    def __init__(
        self,
        write: Callable[[bytes], object],
        parameters: Mapping[str, object],
        layout: Layout,
        recovery: float = 0,
        last_frames: Iterable[Frame] = (),
    ) -> None:
        self._write, self._spool = write, None
        if recovery:
            from eegzip.container.parity import Spool

            self._spool = Spool(recovery)
        body = header.pack_layout(layout)
        self._copies = SecondCopies(body, last_frames)
        self._entries: list[Entry] = []
        self._checksums: list[bytes] = []
        self.size = 0
        self._put(sections.SIGNATURE)
        self._put(sections.pack_section(sections.PARAMETERS, header.pack_parameters(parameters)))
        self._put_listed(sections.HEADER, body)

    def add(self, frame: Frame, has_signals: bool = True) -> None:
        """Write a frame. One without signals also gets a second copy, if there is room."""
        if not has_signals:
            self._copies.keep(frame)
        elif due := self._copies.due(self.size + len(frame.payload) + len(frame.segments.data)):
            self._put(due)
        self._entries.append(Entry(frame.member, frame.offset, frame.size, self.size))
        self._put_listed(sections.FRAME, frames.pack_frame(frame))
        if frame.segments.data:
            self._put(frame.segments.data)

    def finish(
        self,
        digests: list[Digest],
        attributes: Sequence[Attributes] = (),
        loss: Mapping[str, object] | None = None,
    ) -> None:
        tail = sections.pack_section(sections.INDEX, frames.pack_index(self._entries))
        tail += sections.pack_section(sections.CHECKSUMS, b"".join(self._checksums))
        frame_copies, header_copy = self._copies.at_end(self.size + len(tail))
        if frame_copies:
            self._put(frame_copies)  # before the index, which a reader fetches with all after it
        tail += header_copy
        if attributes:
            tail += sections.pack_section(sections.ATTRIBUTES, pack_attributes(attributes))
        if loss is not None:
            tail += sections.pack_section(sections.LOSS, header.pack_parameters(loss))

        def trailer(distance: int) -> bytes:
            return sections.pack_section(sections.TRAILER, frames.pack_trailer(digests, distance))

        tail += trailer(len(tail) + len(trailer(0)))
        spool, self._spool = self._spool, None
        for data in spool.finish(tail) if spool else [tail]:
            self._put(data)

    def _put_listed(self, tag: bytes, body: bytes) -> None:
        section = sections.pack_section(tag, body)
        self._checksums.append(section[-sections.CHECKSUM_BYTES :])
        self._put(section)

    def _put(self, data: bytes) -> None:
        self._write(data)
        if self._spool:
            self._spool.write(data)
        self.size += len(data)
