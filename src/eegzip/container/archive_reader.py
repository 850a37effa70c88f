"""Reads an archive front to back, and checks that its parts agree."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

from eegzip.container import frames, header, sections
from eegzip.container.attributes import Attributes, unpack_attributes
from eegzip.container.frames import Digest, Entry, Frame
from eegzip.container.sections import Read, Section, TruncatedError
from eegzip.errors import DamagedArchiveError

if TYPE_CHECKING:
    from eegzip.container.recovery import Plan

_FIRST_VERSION_WITH_CHECKSUMS = 3


class DamagedFrameError(DamagedArchiveError):
    """Damage among the frames. `number` counts from 1; `member` and `offset` say where."""

    number = member = offset = 0


class ArchiveReader:
    """Reads an archive in order.

    The constructor reads `parameters` and `layout`. The other attributes are set once `frames` has
    been read to the end.
    """

    def __init__(self, read: Read) -> None:
        self._read, self._attributes = read, b""
        self._seen_checksums: list[bytes] = []
        self._plan: Plan | None = None
        self._recovery_bytes = 0
        self.checksums = b""  # of the header's section and each frame's, if the archive lists them
        self.version = sections.check_signature(read(len(sections.SIGNATURE)))
        self.position = len(sections.SIGNATURE)
        self.parameters = header.unpack_parameters(self._expect(sections.PARAMETERS, "parameters"))
        self.layout = header.unpack_layout(self._expect(sections.HEADER, "header"))
        self.digests: list[Digest] = []
        self.loss: dict[str, str] | None = None

    @property
    def attributes(self) -> list[Attributes]:
        """Each file's permissions and time, or an empty list if the archive stores none."""
        count = len(self.layout.members)
        return unpack_attributes(self._attributes, count) if self._attributes else []

    def frames(self) -> Iterator[Frame]:
        """Yield every frame in order, and then check the index, the trailer and the end."""
        entries: list[Entry] = []
        ends = [len(member.head) for member in self.layout.members]
        member = 0
        while True:
            try:
                section = self._next_required()
                if section.tag == sections.INDEX:
                    break
                if section.tag != sections.FRAME:
                    raise DamagedArchiveError("is missing")
                frame = frames.unpack_frame(section.body, self.layout)
                if frame.member < member or frame.offset != ends[frame.member]:
                    raise DamagedArchiveError("is missing")
                frame = frames.with_segments(frame, self._read)
                if len(frame.segments.data) < sum(frame.segments.sizes):
                    raise TruncatedError
            except TruncatedError:
                raise
            except DamagedArchiveError as error:
                raise self._locate(error, len(entries), ends) from None
            member = frame.member
            entries.append(Entry(member, frame.offset, frame.size, self.position - section.size))
            ends[member] += frame.size
            self.position += len(frame.segments.data)
            yield frame
        if frames.unpack_index(section.body, self.layout) != entries:
            raise DamagedArchiveError("the index does not match the frames")
        if self._plan and self._plan.added_size != self._recovery_bytes:
            raise DamagedArchiveError("some of its recovery data is missing")
        self.read_trailer(entries)

    def read_trailer(self, entries: list[Entry]) -> None:
        """Read what follows the index, whose `entries` must add up to the files' sizes."""
        self.digests = frames.unpack_trailer(self._expect(sections.TRAILER, "trailer"), self.layout)
        if self.loss is None and self.parameters.get("lossy"):
            raise DamagedArchiveError("the section that describes its lossy settings is missing")
        ends = [len(member.head) - member.growth for member in self.layout.members]
        for entry in entries:
            ends[entry.member] += entry.size
        if ends != [digest.size for digest in self.digests]:
            raise DamagedArchiveError("the frames do not add up to the original's size")
        listed_size = sections.CHECKSUM_BYTES * (1 + len(entries))
        listed, seen = self.checksums, b"".join(self._seen_checksums)
        if listed and self.version < _FIRST_VERSION_WITH_CHECKSUMS:
            raise DamagedArchiveError("its format version is damaged")
        if listed and (len(listed) != listed_size or not listed.startswith(seen)):
            raise DamagedArchiveError("its parts do not belong together")
        if self._read(1):
            raise DamagedArchiveError("other data follows the end of the archive")

    def _locate(self, error: Exception, frames_read: int, ends: list[int]) -> DamagedArchiveError:
        for number, member in enumerate(self.layout.members):
            if member.size is None or ends[number] < member.size:
                located = DamagedFrameError(str(error))
                located.number, located.member = frames_read + 1, number
                located.offset = ends[number]
                return located
        return DamagedArchiveError(f"a section after the last frame {error}")

    def _next_required(self) -> Section:
        while True:
            section = sections.read_section(self._read)
            self.position += section.size
            if section.tag == sections.ATTRIBUTES:
                self._attributes = section.body
            elif section.tag == sections.RECOVERY:
                self._count_recovery(section)
            elif section.tag == sections.CHECKSUMS:
                self.checksums = section.body
            elif section.tag in (sections.HEADER, sections.FRAME):
                self._seen_checksums.append(section.checksum)
            if not sections.is_optional(section):
                return section

    def _count_recovery(self, section: Section) -> None:
        from eegzip.container.recovery import plan_in

        plan = plan_in(section.body, self.position)
        self._plan = self._plan or plan
        self._recovery_bytes += section.size
        if not plan or plan != self._plan or plan.start + self._recovery_bytes != self.position:
            raise DamagedArchiveError("is out of place")

    def _expect(self, tag: bytes, name: str) -> bytes:
        """Return the body of the next section, which must have this `tag`.

        A loss section before the trailer is read on the way.
        """
        try:
            section = self._next_required()
            if (section.tag, tag) == (sections.LOSS, sections.TRAILER):
                self.loss, section = header.unpack_parameters(section.body), self._next_required()
        except TruncatedError:
            raise
        except DamagedArchiveError as error:
            raise DamagedArchiveError(f"the {name} section {error}") from None
        if section.tag != tag:
            raise DamagedArchiveError(f"the {name} section is missing")
        return section.body
