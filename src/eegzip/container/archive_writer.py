"""Writes an archive front to back, without seeking."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence

from eegzip.container import frames, header, sections
from eegzip.container.attributes import Attributes, pack_attributes
from eegzip.container.frames import Digest, Entry, Frame
from eegzip.layout.model import Layout

# The second header lets salvage survive a lost start. Small archives cannot afford it.
_HEADER_COPY_SHARE = 0.002


class ArchiveWriter:
    """For `recovery` data, given in percent, it keeps a temporary copy of all that it writes."""

    def __init__(
        self,
        write: Callable[[bytes], object],
        parameters: Mapping[str, object],
        layout: Layout,
        recovery: float = 0,
    ) -> None:
        self._write, self._spool = write, None
        if recovery:
            from eegzip.container.parity import Spool

            self._spool = Spool(recovery)
        self._header = header.pack_layout(layout)
        self._entries: list[Entry] = []
        self._checksums: list[bytes] = []
        self.size = 0
        self._put(sections.SIGNATURE)
        self._put(sections.pack_section(sections.PARAMETERS, header.pack_parameters(parameters)))
        self._put_listed(sections.HEADER, self._header)

    def add(self, frame: Frame) -> None:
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
        copy = sections.pack_section(sections.HEADER_COPY, self._header)
        if len(copy) < _HEADER_COPY_SHARE * (self.size + len(tail)):
            tail += copy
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
