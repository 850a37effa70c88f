"""A recording's files to the bytes of an archive."""

from __future__ import annotations

import hashlib
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from eegzip.archive.job import Job
from eegzip.archive.result import Result
from eegzip.array_types import Float64s
from eegzip.container.archive_writer import ArchiveWriter
from eegzip.container.attributes import Attributes
from eegzip.container.frames import Digest, Frame
from eegzip.container.loss_words import ORIGINAL_SUMS, as_words, source_sums, summary
from eegzip.errors import EegzipError
from eegzip.formats.description import Description, Files
from eegzip.layout.blocks import Shape, block_shape, plan_blocks
from eegzip.layout.model import Member
from eegzip.methods.trace import Trace
from eegzip.payload.exact import decode_block, encode_block
from eegzip.payload.reduction import reduce_block
from eegzip.pipeline.loss_meter import Loss
from eegzip.pipeline.observer import Observer
from eegzip.pipeline.repack import chunks
from eegzip.threads.pool import ordered_map


class Totals(NamedTuple):
    """What a whole pass over an archive, in either direction, has seen."""

    digests: list[Digest]
    archive_bytes: int
    samples: int
    loss: dict[str, str] | None = None
    warnings: tuple[str, ...] = ()

    @property
    def source_sums(self) -> list[bytes]:
        """The SHA-256 of the files that were compressed, which a lossy archive does not restore."""
        return source_sums(self.digests, self.loss)

    @property
    def original_bytes(self) -> int:
        return sum(digest.size for digest in self.digests)

    def result(self, output: Path | None) -> Result:
        return Result(
            output=output,
            original_bytes=self.original_bytes,
            archive_bytes=self.archive_bytes,
            samples=self.samples,
            loss=summary(self.loss),
        )


class _Block(NamedTuple):
    member: int
    offset: int
    data: bytes


class _Coded(NamedTuple):
    frame: Frame
    shape: Shape
    trace: Trace
    restored: bytes | None = None  # these two if there is a loss
    errors: Float64s | None = None


def write_archive(
    files: Files,
    found: Description,
    write: Callable[[bytes], object],
    job: Job,
    observer: Observer,
    check_frames: bool,
    attributes: Sequence[Attributes] = (),
) -> Totals:
    """`check_frames` decodes each frame before it is written, for output that cannot be reread."""
    settings, layout = job.settings, found.layout
    loss = Loss(found.view or files, found, settings) if settings.is_lossy else None
    originals: list[Digest] = []

    def read_blocks() -> Iterator[_Block]:
        for number, member in enumerate(layout.members):
            sha256, size = hashlib.sha256(member.head), len(member.head)
            job.progress(size)
            for data in _member_blocks(found.view or files, member, settings.block_length):
                yield _Block(number, size, data)
                sha256.update(data)
                size += len(data)
            is_unpacked = size != (files.size(member.name) or size) or member.deflated
            originals.append(
                _digest(files, member.name) if is_unpacked else Digest(size, sha256.digest())
            )

    def encode(block: _Block) -> _Coded:
        place = block.member, block.offset, len(block.data)
        shape, trace = block_shape(layout, *place), observer.new_trace()
        if loss:
            method, payload, restored = reduce_block(
                block.data, shape, settings, trace, loss.bounds
            )
            errors = loss.measure(block.data, restored, shape)
            coded = _Coded(Frame(*place, method, payload), shape, trace, restored, errors)
        else:
            coded = _Coded(
                Frame(*place, *encode_block(block.data, shape, settings, trace)), shape, trace
            )
        if check_frames:
            check_frame(coded.frame, shape, coded.restored or block.data)
        return coded

    writer = ArchiveWriter(write, settings.of_method(), layout)
    sums = [hashlib.sha256(member.head) for member in layout.members] if loss else []
    samples = 0
    for frame, shape, trace, restored, errors in ordered_map(
        encode, read_blocks(), settings.workers
    ):
        writer.add(frame)
        observer.write(frame, trace)
        samples += shape.samples
        if loss and restored and errors is not None:
            sums[frame.member].update(restored)
            loss.add(errors)
        job.progress(frame.size)
    if not loss:
        writer.finish(originals, attributes)
        return Totals(originals, writer.size, samples)
    digests = [Digest(m.size or 0, s.digest()) for m, s in zip(layout.members, sums, strict=True)]
    words = loss.conclude() | {ORIGINAL_SUMS: ",".join(digest.sha256.hex() for digest in originals)}
    writer.finish(digests, attributes, words)
    return Totals(digests, writer.size, samples, as_words(words), loss.warnings)


def _digest(files: Files, name: str) -> Digest:
    sha256, size = hashlib.sha256(), files.size(name) or 0
    for data in chunks(files, name, 0, size):
        sha256.update(data)
    return Digest(size, sha256.digest())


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
