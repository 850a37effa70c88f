"""Compresses what a recorder writes to a pipe, up to its very last byte."""

from __future__ import annotations

import threading
import time
from contextlib import ExitStack, suppress
from dataclasses import replace
from pathlib import Path
from typing import BinaryIO

from eegzip import formats
from eegzip.archive.job import Job
from eegzip.archive.live_archive import LiveArchive
from eegzip.archive.result import Result
from eegzip.errors import SettingsError, TerminatedError, naming
from eegzip.formats import heads
from eegzip.storage import replacing
from eegzip.storage.sources import PipeFiles

# How long a recorder may be silent while it shuts down.
SILENT_SECONDS = 3.0
_READ_BYTES = 1 << 16
_POLL_SECONDS = 0.1


def compress_live(
    source: Path | BinaryIO, target: Path | BinaryIO, is_named: bool, job: Job
) -> Result:
    """Compress a pipe. After Ctrl-C, keep reading what the recorder writes as it shuts down."""
    if job.remove_source:
        raise SettingsError("--live cannot be combined with --rm")
    with naming(source if isinstance(source, Path) else "stdin"), ExitStack() as stack:
        # Unbuffered, because Python cannot exit while a thread waits inside a buffered read.
        if isinstance(source, Path):
            stream: BinaryIO = stack.enter_context(source.open("rb", buffering=0))
        else:
            stream = getattr(source, "raw", source)
        pump = _Pump(source, stream, target, is_named, job)
        try:
            try:
                pump.wait()
            except KeyboardInterrupt as stop:
                with suppress(KeyboardInterrupt):  # which may come before the notice is out
                    job.notify("reading to the end of the input; press Ctrl-C again to stop now")
                    pump.drain(is_bounded=isinstance(stop, TerminatedError))
        finally:
            result = pump.finish()
    return result


class _Pump:
    """Moves the input to the archive on a thread, so that Ctrl-C cannot lose data in between."""

    def __init__(
        self,
        source: Path | BinaryIO,
        stream: BinaryIO,
        target: Path | BinaryIO,
        is_named: bool,
        job: Job,
    ) -> None:
        self._stream, self._target, self._job = stream, target, job
        self._inputs = [source] if isinstance(source, Path) and source.is_file() else []
        self._overwrite_check = replacing.for_archive(
            self._inputs, job.intent(is_named, is_exact=True)
        )
        self._files = PipeFiles(stream, source.name if isinstance(source, Path) else "")
        self._archive: LiveArchive | None = None
        self._warnings: tuple[str, ...] = ()
        self._error: Exception | None = None
        self._silent_since: float | None = time.monotonic()  # None while data is in hand
        self._in_hand, self._ended = threading.Lock(), threading.Event()
        threading.Thread(target=self._run, daemon=True).start()

    def wait(self) -> None:
        while not self._ended.wait(_POLL_SECONDS):  # Windows interrupts no endless wait
            pass

    def drain(self, is_bounded: bool) -> None:
        """Wait for the end of the input.

        The wait `is_bounded` after a signal other than Ctrl-C, which may not have reached the
        recorder.
        """
        begun = time.monotonic()
        while not self._ended.wait(_POLL_SECONDS):
            since = begun if is_bounded else self._silent_since
            if since is not None and time.monotonic() - max(since, begun) > SILENT_SECONDS:
                break

    def finish(self) -> Result:
        with self._in_hand:
            self._ended.set()
        result = self._archive.close() if self._archive else None
        if self._error:
            raise self._error
        if self._archive is None or result is None:
            raise KeyboardInterrupt  # before a whole header came
        ending = heads.warnings_at_end(self._archive.layout, result.original_bytes)
        return replace(result, warnings=self._warnings + ending)

    def _run(self) -> None:
        try:
            found = formats.describe(self._files, self._job.settings.raw)
            data = self._files.kept[len(found.layout.members[0].head) :]
            with self._in_hand:
                if self._ended.is_set():
                    return
                self._warnings = found.warnings
                archive = self._archive = LiveArchive(
                    self._target, found.layout, self._job, self._overwrite_check, self._inputs
                )
                archive.append(data)
            while self._move(archive):
                pass
        except Exception as error:
            self._error = error
        finally:
            self._ended.set()

    def _move(self, archive: LiveArchive) -> bool:
        self._silent_since = time.monotonic()
        data = self._stream.read(_READ_BYTES)
        self._silent_since = None
        with self._in_hand:
            if not data or self._ended.is_set():
                return False
            archive.append(data)
        self._job.progress(len(data))
        return True
