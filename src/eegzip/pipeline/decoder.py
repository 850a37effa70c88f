"""Decodes an archive into a recording's files, and checks them on the way."""

from __future__ import annotations

import hashlib
from collections.abc import Callable, Iterator
from functools import partial
from typing import BinaryIO

from eegzip.container.archive_reader import ArchiveReader, DamagedFrameError
from eegzip.container.frames import Frame
from eegzip.container.index import full_reader
from eegzip.container.sections import TruncatedError
from eegzip.errors import DamagedArchiveError
from eegzip.layout.blocks import block_shape
from eegzip.layout.model import Layout
from eegzip.methods.trace import Trace
from eegzip.payload.decoding import decode_block
from eegzip.payload.pieces import Payload
from eegzip.pipeline.observer import Nobody, Observer
from eegzip.pipeline.totals import Progress, Totals, ignore
from eegzip.rewriting import rebuilder
from eegzip.text import clock
from eegzip.threads.pool import ordered_map

Sink = Callable[[int, bytes | memoryview], object]

_WAY_OUT = "`eegzip salvage` recovers the rest"


def discard(member: int, data: bytes | memoryview) -> None:
    """Ignore the data. This is the sink for a pass that only checks."""


def decode_frame(frame: Frame, layout: Layout, trace: Trace) -> memoryview:
    return memoryview(decode_block(Payload.of(frame), block_shape(layout, *frame.place), trace))


def read_archive(
    reader: ArchiveReader,
    sink: Sink,
    threads: int,
    progress: Progress = ignore,
    observer: Observer | None = None,
) -> Totals:
    """Give `sink` each member's number and bytes, in order, and check every SHA-256."""
    layout = reader.layout
    observer = observer or Nobody()
    sums = [hashlib.sha256() for _ in layout.members]

    def put(number: int, data: bytes | memoryview) -> None:
        sums[number].update(data)
        sink(number, data)

    feeds = [rebuilder(m, partial(put, n), threads) for n, m in enumerate(layout.members)]

    def decode(numbered: tuple[int, Frame]) -> tuple[Frame, memoryview, Trace]:
        number, frame = numbered
        trace = observer.new_trace()
        try:
            return frame, decode_frame(frame, layout, trace), trace
        except DamagedArchiveError as error:
            cause = f"cannot be decoded: {error}"
            raise frame_error(layout, number, frame.member, frame.offset, cause) from None

    samples = reported = 0
    frames = enumerate(_frames(reader), start=1)
    for frame, data, trace in ordered_map(decode, frames, threads):
        feeds[frame.member](data)
        observer.write(frame, trace)
        samples += block_shape(layout, frame.member, frame.offset, frame.size).samples
        progress(reader.position - reported)
        reported = reader.position
    if [item.digest() for item in sums] != [digest.sha256 for digest in reader.digests]:
        raise DamagedArchiveError("the decoded bytes do not have the original's SHA-256")
    return Totals(reader.digests, reader.position, samples, reader.loss)


def verify(archive: BinaryIO, threads: int, progress: Progress) -> Totals:
    """Decode and check a whole archive. `progress` is called, but with no byte counts."""
    archive.seek(0)
    return read_archive(
        ArchiveReader(full_reader(archive)), discard, threads, lambda _: progress(0)
    )


def frame_error(
    layout: Layout, number: int, member: int, offset: int, cause: str
) -> DamagedArchiveError:
    from eegzip.formats.heads import describe_heads, seconds_at

    seconds = seconds_at(describe_heads(layout), layout, member, offset)
    start = f"byte {offset:,}" if seconds is None else clock(seconds)
    return DamagedArchiveError(f"frame {number} (from {start}) {cause}; {_WAY_OUT}")


def _frames(reader: ArchiveReader) -> Iterator[Frame]:
    try:
        yield from reader.frames()
    except DamagedFrameError as error:
        place = error.number, error.member, error.offset
        raise frame_error(reader.layout, *place, str(error)) from None
    except TruncatedError as error:
        raise TruncatedError(f"{error}; `eegzip salvage` recovers what is there") from None
