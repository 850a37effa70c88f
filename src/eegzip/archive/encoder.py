"""A recording's files to the bytes of an archive."""

from __future__ import annotations

import hashlib
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import NamedTuple

from eegzip.archive.heads import signal_labels
from eegzip.archive.job import Job
from eegzip.archive.pool import ordered_map
from eegzip.archive.repack import chunks
from eegzip.container.frames import Digest, Frame
from eegzip.container.writer import ArchiveWriter
from eegzip.errors import EegzipError
from eegzip.formats.description import Description, Files
from eegzip.layout.blocks import Shape, block_shape, plan_blocks
from eegzip.layout.model import Member
from eegzip.methods.block import decode_block, encode_block
from eegzip.methods.trace import Trace
from eegzip.study.dump import Dump


class Totals(NamedTuple):
    """What a whole pass over an archive, in either direction, has seen."""

    digests: list[Digest]
    archive_bytes: int
    samples: int

    @property
    def original_bytes(self) -> int:
        return sum(digest.size for digest in self.digests)


class _Block(NamedTuple):
    member: int
    offset: int
    data: bytes


def write_archive(
    files: Files, found: Description, write: Callable[[bytes], object], job: Job, check_frames: bool
) -> Totals:
    """`check_frames` decodes each frame before it is written, for output that cannot be reread."""
    settings, layout = job.settings, found.layout
    dump = Dump(settings, lambda: signal_labels(layout))
    digests: list[Digest] = []

    def read_blocks() -> Iterator[_Block]:
        for number, member in enumerate(layout.members):
            sha256, size = hashlib.sha256(member.head), len(member.head)
            job.progress(size)
            for data in _member_blocks(found.view or files, member, settings.block_length):
                yield _Block(number, size, data)
                sha256.update(data)
                size += len(data)
            if member.deflated:
                sha256, size = hashlib.sha256(), size - member.growth
                for data in chunks(files, member.name, 0, size):
                    sha256.update(data)
            digests.append(Digest(size, sha256.digest()))

    def encode(block: _Block) -> tuple[Frame, Shape, Trace]:
        place = block.member, block.offset, len(block.data)
        shape, trace = block_shape(layout, *place), dump.new_trace()
        frame = Frame(*place, *encode_block(block.data, shape, settings, trace))
        if check_frames:
            check_frame(frame, shape, block.data)
        return frame, shape, trace

    writer = ArchiveWriter(write, settings.of_method(), layout)
    samples = 0
    for frame, shape, trace in ordered_map(encode, read_blocks(), settings.workers):
        writer.add(frame)
        dump.write(frame, trace)
        samples += shape.samples
        job.progress(frame.size)
    writer.finish(digests)
    return Totals(digests, writer.size, samples)


def check_frame(frame: Frame, shape: Shape, expected: bytes) -> None:
    if decode_block(frame.method, frame.payload, shape, Trace()).tobytes() != expected:
        raise EegzipError("verification failed: a frame does not decode to its source")


def _member_blocks(files: Files, member: Member, block_samples: int) -> Iterator[bytes]:
    for offset, size in plan_blocks(member, block_samples, len(member.head)):
        data = files.read(member.name, offset, size)
        if len(data) == size:
            yield data
            continue
        if member.size is not None:
            raise EegzipError(f"{member.name} shrank while it was read")
        # The pipe has ended. Now that the size is known, the rest is cut as a file's would be.
        ended = replace(member, size=offset + len(data))
        for start, length in plan_blocks(ended, block_samples, offset):
            yield data[start - offset : start - offset + length]
        return
