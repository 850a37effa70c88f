"""Recovers every intact frame of a damaged archive."""

from __future__ import annotations

import errno
import hashlib
import os
import shutil
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import BinaryIO

from eegzip import rewriting
from eegzip.archive.holes import Hole, mend
from eegzip.archive.job import Job
from eegzip.container import frames, header, sections
from eegzip.container.attributes import Attributes, unpack_attributes
from eegzip.container.frames import Digest, Frame
from eegzip.container.index import full_reader
from eegzip.container.scan import scan
from eegzip.errors import DamagedArchiveError, InputError, naming
from eegzip.layout.blocks import BLOCK_BYTES, block_shape
from eegzip.layout.files import Write
from eegzip.layout.model import Layout
from eegzip.payload.decoding import Holes, decode_what_is_sound
from eegzip.payload.pieces import Payload
from eegzip.storage import names, replacing, status
from eegzip.storage.new_file import NewFile
from eegzip.storage.operation import PRIVATE, Operation
from eegzip.storage.publishing import NewRecording
from eegzip.threads.pool import ordered_map


@dataclass
class Salvaged:
    outputs: list[Path]
    holes: list[Hole] = field(default_factory=list)
    end_unknown: bool = False  # nothing says how long the recording was
    is_lossy: bool = False
    checked: bool = False  # against the original's SHA-256

    @property
    def is_whole(self) -> bool:
        return not self.holes and not self.end_unknown


class _Member:
    """One output file, written front to back."""

    def __init__(self, new: NewFile, head: bytes) -> None:
        self.new, self.end = new, 0
        self.sha256 = hashlib.sha256()
        self.gaps: list[tuple[int, int]] = []
        self.put(0, head)

    def put(
        self, offset: int, data: bytes | memoryview, holes: Sequence[tuple[int, int]] = ()
    ) -> None:
        """The `holes` in `data` may still have the bytes between their samples."""
        if offset < self.end:
            return  # no encoder writes a frame twice, or out of order
        if offset > self.end:
            # The zeros take no room at first, but a declared size must not fill a disk later.
            if offset - self.end > shutil.disk_usage(self.new.path.parent).free:
                cause = f"has no room for {offset:,} bytes"
                raise OSError(errno.ENOSPC, cause, str(self.new.path))
            self._lose(self.end, offset)
            self.new.file.seek(offset - 1)
            self.new.write(b"\0")
        for start, end in sorted(holes):
            self._lose(offset + start, offset + end)
        self.new.write(data)
        self.sha256.update(data)
        self.end = offset + len(data)

    def _lose(self, start: int, end: int) -> None:
        if self.gaps and start <= self.gaps[-1][1]:
            start, end = self.gaps[-1][0], max(self.gaps.pop()[1], end)
        self.gaps.append((start, end))


def salvage(source: Path, target: Path, job: Job) -> Salvaged:
    with naming(source), source.open("rb") as file:
        layout = _find_layout(file)
        paths = names.paths_beside(layout, target)
        with job.claim([source], paths) as operation:
            if len(paths) == 1:  # of several, only the work shows which are there already
                operation.clear(target, replacing.for_named(job.force))
            remains = _Remains(file, layout, job)
            new = NewRecording(layout, paths, operation)
            salvaged = _recover(remains, layout, paths, new, job, operation)
            intent = job.intent(is_named=True, is_exact=salvaged.is_whole and not remains.is_lossy)
            like = status.Status.of(os.fstat(file.fileno()))
            new.drop_identical()
            new.clear(replacing.for_restored(layout, source, target, intent))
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
    for frame, data, holes in ordered_map(remains.decode, remains.frames(), job.settings.workers):
        if data:
            members[frame.member].put(frame.offset, memoryview(data), holes)
    salvaged = Salvaged(paths, is_lossy=remains.is_lossy)
    for number, written in members.items():
        size = remains.sizes[number]
        salvaged.end_unknown |= size is None
        written.put(max(size or 0, remains.seen[number]), b"")
        salvaged.holes += mend(written.new.file, layout, number, written.gaps, written.end)
    for number, written in members.items():
        if rewriting.is_rewritten(member := layout.members[number]):
            feeder = partial(rewriting.back, member, has_holes=not salvaged.is_whole)
            members[number] = _through(feeder, written, operation)
    if remains.digests and salvaged.is_whole:
        if any(m.sha256.digest() != remains.digests[n].sha256 for n, m in members.items()):
            raise DamagedArchiveError("its frames are intact, but not those of one recording")
        salvaged.checked = True
    new.files = {number: member.new for number, member in members.items()}
    return salvaged


def _through(feeder: Callable[[Write], Write], old: _Member, operation: Operation) -> _Member:
    """A new file for the same path, with what the `feeder` makes of the old one."""
    new = _Member(operation.create(old.new.path, PRIVATE), b"")
    feed = feeder(lambda data: new.put(new.end, data))
    old.new.file.seek(0)
    while chunk := old.new.file.read(BLOCK_BYTES):
        feed(chunk)
    old.new.close()
    return new


def _find_layout(file: BinaryIO) -> Layout:
    error: InputError | None = None
    found = False
    for _, section in scan(file, full_reader(file)):
        found = True
        if section.tag in (sections.HEADER, sections.HEADER_COPY):
            try:
                return header.unpack_layout(section.body)
            except InputError as refusal:
                error = error or refusal
    if not found:
        raise InputError("nothing in it is an intact part of an eegzip archive")
    raise error or DamagedArchiveError("its header is lost, and no second one is left in it")


class _Remains:
    """What is left of an archive. `sizes` and `digests` are final once `frames` has ended."""

    def __init__(self, file: BinaryIO, layout: Layout, job: Job) -> None:
        self._file, self._layout, self._job = file, layout, job
        self.sizes = [member.size for member in layout.members]
        self.seen = [len(member.head) for member in layout.members]
        self.digests: list[Digest] = []
        self.attributes: list[Attributes] = []
        self.is_lossy = False

    def frames(self) -> Iterator[Frame]:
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
