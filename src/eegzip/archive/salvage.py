"""Recovers every intact frame and segment of a damaged archive."""

from __future__ import annotations

import errno
import hashlib
import heapq
import shutil
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from operator import attrgetter
from pathlib import Path
from typing import BinaryIO

from eegzip import formats, rewriting
from eegzip.archive.holes import Ledger, Losses, Span, merged
from eegzip.archive.job import Job
from eegzip.container import frames, header, second_copies, sections
from eegzip.container.attributes import Attributes, unpack_attributes
from eegzip.container.frames import Digest, Frame
from eegzip.container.index import full_reader
from eegzip.container.recovery import read_from
from eegzip.container.scan import scan
from eegzip.edf_io import edf_header
from eegzip.edf_io.stamps import Stamps
from eegzip.errors import DamagedArchiveError, InputError, naming
from eegzip.formats.description import Description
from eegzip.formats.heads import LayoutFiles
from eegzip.layout.blocks import BLOCK_BYTES, block_shape
from eegzip.layout.files import Write
from eegzip.layout.model import Layout
from eegzip.payload.decoding import Holes, decode_what_is_sound
from eegzip.payload.pieces import Payload
from eegzip.storage import names, replacing, status
from eegzip.storage.new_file import NewFile
from eegzip.storage.operation import PRIVATE, Operation
from eegzip.storage.publishing import NewRecording
from eegzip.storage.rescuing import open_damaged
from eegzip.threads.pool import ordered_map

HAS_RECOVERY_DATA = "it has recovery data; `eegzip test` says whether it can be repaired"


@dataclass
class Salvaged:
    outputs: list[Path]
    losses: Losses | None = None
    is_unreadable: bool = False  # what says where its samples lie, and what they mean, is lost
    end_unknown: bool = False  # nothing says how long the recording was
    is_lossy: bool = False
    checked: bool = False  # against the original's SHA-256
    has_recovery_data: bool = False

    @property
    def is_whole(self) -> bool:
        return not self.losses and not self.end_unknown


class _Member:
    """One output file, written front to back."""

    def __init__(self, new: NewFile, head: bytes) -> None:
        self.new, self.end = new, 0
        self.sha256 = hashlib.sha256()
        self.missing: list[Span] = []
        self.gaps: list[Span] = []  # what is missing, and the records that have lost some samples
        self.put(0, head)

    def put(self, offset: int, data: bytes | memoryview) -> None:
        if offset > self.end:
            # The zeros take no room at first, but a declared size must not fill a disk later.
            if offset - self.end > shutil.disk_usage(self.new.path.parent).free:
                cause = f"has no room for {offset:,} bytes"
                raise OSError(errno.ENOSPC, cause, str(self.new.path))
            self.missing.append((self.end, offset))
            self.gaps.append((self.end, offset))
            self.new.file.seek(offset - 1)
            self.new.write(b"\0")
        self.new.write(data)
        self.sha256.update(data)
        self.end = offset + len(data)


class _Written(LayoutFiles):
    """The output files, as decoded from the intact frames, with zeros for the lost parts."""

    def __init__(self, layout: Layout, members: dict[int, _Member]) -> None:
        super().__init__(layout)
        self._written = {layout.members[number].name: each for number, each in members.items()}

    def size(self, name: str) -> int:
        return self._written[name].end if name in self._written else 0

    def read(self, name: str, offset: int, size: int) -> bytes:
        size = min(size, self.size(name) - offset)
        return read_from(self._written[name].new.file, offset, size) if size > 0 else b""


def salvage(source: Path, target: Path, job: Job) -> Salvaged:
    with naming(source), open_damaged(source) as file:
        layout = _find_layout(file)
        paths = names.paths_beside(layout, target)
        with job.lock([source], paths) as operation:
            if len(paths) == 1:  # of several, only the work shows which are there already
                operation.check_can_write(target, replacing.for_named(job.force))
            remains = _Remains(file, layout, job)
            new = NewRecording(layout, paths, operation)
            salvaged = _recover(remains, layout, paths, new, job, operation)
            intent = job.intent(is_named=True, is_exact=salvaged.is_whole and not remains.is_lossy)
            like = status.Status.read(source)
            new.drop_identical()
            new.check_can_write(replacing.for_restored(layout, source, target, intent))
            new.publish(status.for_members(like, remains.attributes, len(paths)))
    return salvaged


def _recover(
    remains: _Remains,
    layout: Layout,
    paths: list[Path],
    new: NewRecording,
    job: Job,
    operation: Operation,
) -> Salvaged:
    members = {n: _Member(file, layout.members[n].head) for n, file in new.files.items()}
    ledger = Ledger(layout)
    for frame, data, holes in ordered_map(remains.decode, remains.frames(), job.settings.workers):
        written = members[frame.member]
        if data and frame.offset >= written.end:  # or else its second copy has come first
            written.put(frame.offset, memoryview(data))
            written.gaps += [(frame.offset + hole.start, frame.offset + hole.end) for hole in holes]
            ledger.add_holes(*frame.place, holes)
    salvaged = Salvaged(paths, is_lossy=remains.is_lossy, has_recovery_data=remains.has_recovery)
    for number, written in members.items():
        size = remains.sizes[number]
        salvaged.end_unknown |= size is None
        written.put(max(size or 0, remains.seen[number], written.end), b"")
        for span in written.missing:
            ledger.add_missing(number, *span)
    if any(written.gaps for written in members.values()):
        _assess(salvaged, ledger, layout, members)
    for number, written in members.items():
        has_holes = bool(written.gaps) or remains.sizes[number] is None
        if rewriting.is_rewritten(member := layout.members[number]):
            feeder = partial(rewriting.back, member, has_holes=has_holes)
            members[number] = written = _through(feeder, written, operation)
        digest = remains.digests[number] if remains.digests and not has_holes else None
        if digest and written.sha256.digest() != digest.sha256:
            raise DamagedArchiveError("its frames are intact, but are not all from one recording")
    salvaged.checked = bool(remains.digests) and salvaged.is_whole
    new.files = {number: member.new for number, member in members.items()}
    return salvaged


def _assess(
    salvaged: Salvaged, ledger: Ledger, layout: Layout, members: dict[int, _Member]
) -> None:
    """Record what is lost, and restore the time stamps of lost EDF+ and BDF+ records."""
    stamps = None
    if layout.format.startswith(("EDF", "BDF")):
        with suppress(InputError):
            head = edf_header.parse_header(layout.members[0].head)
            stamps = Stamps(members[0].new.file, head, members[0].end)
            stamps.refill(merged(members[0].gaps))
    found = Description(layout)
    with suppress(InputError):
        files = rewriting.view_back(_Written(layout, members), layout, is_hollow=True)
        found = formats.describe_stored(files, layout)
    is_alike = _signal_counts(found.layout) == _signal_counts(layout)
    sizes = [members[n].end if n in members else 0 for n in range(len(layout.members))]
    losses = ledger.sum_up(
        found if is_alike else Description(layout), sizes, stamps.onset if stamps else None
    )
    salvaged.losses = losses
    salvaged.is_unreadable = bool(losses.other and losses.signals and not found.signals)


def _signal_counts(layout: Layout) -> list[int]:
    return [region.signals for member in layout.members for region in member.regions]


def _through(feeder: Callable[[Write], Write], old: _Member, operation: Operation) -> _Member:
    """Pass the `old` output through `feeder` into a new file for the same path."""
    new = _Member(operation.create(old.new.path, PRIVATE), b"")
    feed = feeder(lambda data: new.put(new.end, data))
    old.new.file.seek(0)
    while chunk := old.new.file.read(BLOCK_BYTES):
        feed(chunk)
    old.new.close()
    return new


def _find_layout(file: BinaryIO) -> Layout:
    error: InputError | None = None
    found = set()
    for _, section in scan(file, full_reader(file)):
        found.add(section.tag)
        if section.tag in (sections.HEADER, sections.HEADER_COPY):
            try:
                return header.unpack_layout(section.body)
            except InputError as refusal:
                error = error or refusal
    if not found:
        raise InputError("nothing in it is an intact part of an eegzip archive")
    cause = "its header is lost, and no second copy of it is left, so no sample can be recovered"
    if sections.RECOVERY in found:
        cause = f"its header is lost, but {HAS_RECOVERY_DATA}"
    raise error or DamagedArchiveError(cause)


class _Remains:
    """What is left of an archive. `sizes` and `digests` are final once `frames` has ended."""

    def __init__(self, file: BinaryIO, layout: Layout, job: Job) -> None:
        self._file, self._layout, self._job = file, layout, job
        self.sizes = [member.size for member in layout.members]
        self.seen = [len(member.head) for member in layout.members]
        self.digests: list[Digest] = []
        self.attributes: list[Attributes] = []
        self.is_lossy = self.has_recovery = False

    def frames(self) -> Iterator[Frame]:
        """Yield the intact frames in order. One that has a second copy comes twice."""
        copies = []
        for _, section in scan(self._file, full_reader(self._file)):
            self.has_recovery |= section.tag == sections.RECOVERY
            if section.tag == sections.FRAME_COPY:
                with suppress(InputError):
                    copies.append(second_copies.unpack(section.body, self._layout))
        place = attrgetter("place")
        return heapq.merge(sorted(copies, key=place), self._originals(), key=place)

    def _originals(self) -> Iterator[Frame]:
        read = full_reader(self._file)
        for _, section in scan(self._file, read):
            self._job.progress(section.size)
            if section.tag == sections.PARAMETERS:
                self.is_lossy |= "lossy" in header.unpack_parameters(section.body)
            self.is_lossy |= section.tag == sections.LOSS
            with suppress(InputError):
                if section.tag == sections.FRAME:
                    frame = frames.unpack_frame(section.body, self._layout)
                    self.seen[frame.member] = frame.offset + frame.size
                    self._job.progress(sum(frame.segments.sizes))
                    yield frames.with_segments(frame, read)
                elif section.tag == sections.ATTRIBUTES:
                    self.attributes = unpack_attributes(section.body, len(self.sizes))
                elif section.tag == sections.INDEX:
                    self.sizes = [*self._sizes_by_index(section.body)]
                elif section.tag == sections.TRAILER:
                    self.digests = frames.unpack_trailer(section.body, self._layout)
                    pairs = zip(self.digests, self._layout.members, strict=True)
                    self.sizes = [digest.size + member.growth for digest, member in pairs]

    def decode(self, frame: Frame) -> tuple[Frame, bytes | bytearray, Holes]:
        try:
            shape = block_shape(self._layout, *frame.place)
            return frame, *decode_what_is_sound(Payload.of(frame), shape)
        except DamagedArchiveError:
            return frame, b"", []

    def _sizes_by_index(self, body: bytes) -> Iterator[int]:
        ends = {e.member: e.offset + e.size for e in frames.unpack_index(body, self._layout)}
        for number, member in enumerate(self._layout.members):
            yield ends.get(number, len(member.head)) if member.size is None else member.size
