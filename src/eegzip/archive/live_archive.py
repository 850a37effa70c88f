"""Compresses a recording while it is made, into an archive that is readable at every moment."""

from __future__ import annotations

import hashlib
import os
import threading
import time
from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from typing import BinaryIO

from eegzip.archive.dump import Dump
from eegzip.archive.job import Job
from eegzip.archive.result import Result
from eegzip.container.archive_writer import ArchiveWriter
from eegzip.container.frames import Digest, Frame
from eegzip.errors import EegzipError, SettingsError
from eegzip.layout.blocks import BLOCK_BYTES, block_shape, plan_blocks
from eegzip.layout.model import Layout
from eegzip.methods import live
from eegzip.methods.table import METHODS
from eegzip.payload.exact import encode_block
from eegzip.pipeline.coder import check_frame
from eegzip.storage import outputs, replacing


class LiveArchive:
    """An archive whose last member grows. Any other members consist only of their heads.

    A separate thread does the writing, so data reaches the disk even if no more arrives, and
    Ctrl-C never interrupts a frame.
    """

    def __init__(
        self,
        target: Path | BinaryIO,
        layout: Layout,
        job: Job,
        check_overwrite: replacing.OverwriteCheck,
        inputs: Sequence[Path] = (),
    ) -> None:
        self._process = os.getpid()
        self.layout, self._settings = layout, job.settings
        self._path = target if isinstance(target, Path) else None
        self._method = METHODS["live"]._replace(encode=live.Encoder().encode)
        self._dump = Dump(job.settings, layout)
        self._sha256 = hashlib.sha256(layout.members[-1].head)
        self._size, self._samples = len(layout.members[-1].head), 0
        self._pending, self._changed = bytearray(), threading.Condition()
        self._asked = self._answered = 0  # flushes
        self._is_closing = False
        self._error: BaseException | None = None
        self._unwritten, self._stack = bytearray(), ExitStack()
        parameters = {"method": "live", "order": job.settings.order}
        self._writer = ArchiveWriter(
            self._unwritten.extend, parameters, layout, job.settings.recovery
        )
        growing = outputs.growing_file(target, bytes(self._unwritten), check_overwrite, inputs)
        self._write = self._stack.enter_context(growing)
        self._unwritten.clear()
        self._thread = threading.Thread(target=self._work, daemon=True)
        self._thread.start()

    @property
    def is_ours(self) -> bool:
        """False in a forked child, which has a copy of this object but not its thread."""
        return os.getpid() == self._process

    def append(self, data: bytes) -> None:
        self._check_process()
        with self._changed:
            self._check()
            self._pending += data
            is_full = len(self._pending) >= BLOCK_BYTES
        if is_full:
            self.flush()

    def flush(self) -> None:
        """Return once all that was appended is on the disk."""
        self._check_process()
        with self._changed:
            self._check()
            self._asked = asked = self._asked + 1
            self._changed.notify_all()
            self._changed.wait_for(lambda: self._answered >= asked or self._error)
            if self._error:
                raise self._error

    def close(self) -> Result:
        self._check_process()
        with self._changed:
            self._is_closing = True
            self._changed.notify_all()
        self._thread.join()
        self._stack.close()
        if self._error:
            raise self._error
        size = self._size + sum(len(member.head) for member in self.layout.members[:-1])
        return Result(
            output=self._path,
            original_bytes=size,
            archive_bytes=self._writer.size,
            samples=self._samples,
        )

    def _check_process(self) -> None:
        if not self.is_ours:
            raise EegzipError("a Writer works only in the process that made it, not after a fork")

    def _check(self) -> None:
        if self._error or self._is_closing:
            raise self._error or SettingsError("the archive is closed")

    def _work(self) -> None:
        due, is_last = time.monotonic(), False
        try:
            while not is_last:
                with self._changed:
                    # A tenth of the interval is left for coding and syncing.
                    due += 0.9 * self._settings.flush_seconds
                    self._changed.wait_for(
                        lambda: self._is_closing or self._asked > self._answered,
                        due - time.monotonic(),
                    )
                    data, self._pending = bytes(self._pending), bytearray()
                    due, asked, is_last = time.monotonic(), self._asked, self._is_closing
                self._add(data)
                if is_last:
                    digests = [Digest.of([member.head]) for member in self.layout.members[:-1]]
                    self._writer.finish([*digests, Digest(self._size, self._sha256.digest())])
                self._commit()
                with self._changed:
                    self._answered = asked
                    self._changed.notify_all()
        except Exception as error:
            with self._changed:
                self._error = error
                self._changed.notify_all()

    def _commit(self) -> None:
        if self._unwritten:
            self._write(bytes(self._unwritten))
            self._unwritten.clear()

    def _add(self, data: bytes) -> None:
        number = len(self.layout.members) - 1
        for offset, size in self._cut(self._size + len(data)):
            block = data[offset - self._size :][:size]
            shape, trace = block_shape(self.layout, number, offset, size), self._dump.new_trace()
            coded = encode_block(block, shape, self._settings, trace, self._method)
            frame = Frame(number, offset, size, *coded)
            if self._settings.verify:
                check_frame(frame, shape, block)
            self._writer.add(frame)
            self._dump.write(frame, trace)
            self._samples += shape.samples
        self._sha256.update(data)
        self._size += len(data)

    def _cut(self, end: int) -> Iterator[tuple[int, int]]:
        """Yield the next blocks. The rest of a partly flushed record gets a block of its own."""
        member, start = self.layout.members[-1], self._size
        for region in member.regions:
            inside = 0 < start - region.offset < (region.size or end)
            rest = min((region.offset - start) % region.record_size, end - start)
            if inside and rest and region.record_size <= BLOCK_BYTES:
                yield start, rest
                start += rest
        yield from plan_blocks(replace(member, size=end), start, self._settings.block_length)
