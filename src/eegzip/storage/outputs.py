"""Writes other outputs, such as reports and extracts, under the same rule for overwriting."""

from __future__ import annotations

import io
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import reduce
from operator import and_
from pathlib import Path
from typing import BinaryIO

from eegzip.errors import naming
from eegzip.storage import durable, replacing, status, streams
from eegzip.storage.new_file import NewFile
from eegzip.storage.operation import Operation


def check(
    path: Path, check_overwrite: replacing.OverwriteCheck, inputs: Sequence[Path] = ()
) -> None:
    """Raise now, before any long work, if `path` could not be written."""
    if not streams.is_stream(path):
        with Operation(inputs, [path]) as operation:
            operation.check_can_write(path, check_overwrite)
            operation.create(path)  # fails if the folder is not writable


@contextmanager
def whole_file(
    path: Path, check_overwrite: replacing.OverwriteCheck, inputs: Sequence[Path] = ()
) -> Iterator[BinaryIO]:
    """Yield a seekable file that appears at `path` on exit, no more readable than `inputs`."""
    if streams.is_stream(path):
        import tempfile

        with tempfile.TemporaryFile() as spool:
            yield spool
            spool.seek(0)
            with streams.stream_writer(path) as write:
                while data := spool.read(io.DEFAULT_BUFFER_SIZE):
                    write(data)
        return
    with Operation(inputs, [path]) as operation:
        operation.check_can_write(path, check_overwrite)
        new = _create(operation, path, inputs)
        yield new.file
        operation.publish(new)


def write_file(
    path: Path,
    content: bytes,
    check_overwrite: replacing.OverwriteCheck,
    inputs: Sequence[Path] = (),
) -> None:
    with whole_file(path, check_overwrite, inputs) as file, naming(path):
        file.write(content)


@contextmanager
def rewriting(path: Path) -> Iterator[Callable[[bytes, Sequence[Path]], None]]:
    """Lock a manifest while the caller reads it and writes a new version.

    The yielded function takes the content and the files that it describes, and syncs the result.
    """
    with Operation([], [path]) as operation:
        operation.check_can_write(path, replacing.for_named(force=True))

        def write(content: bytes, described: Sequence[Path]) -> None:
            _publish_durably(operation, _create(operation, path, described), content)

        yield write


@contextmanager
def growing_file(
    target: Path | BinaryIO,
    start: bytes,
    check_overwrite: replacing.OverwriteCheck,
    inputs: Sequence[Path],
) -> Iterator[Callable[[bytes], object]]:
    """Create a file that begins with `start`, and yield a function that appends and syncs.

    It may grow all night, so it is locked only while it is created. After that, being open for
    writing protects it.
    """
    if not (isinstance(target, Path) and streams.is_file(target)):
        with streams.stream_writer(target) as write:
            write(start)
            yield write
        return
    with Operation(inputs, [target]) as operation:
        operation.check_can_write(target, check_overwrite)
        _publish_durably(operation, _create(operation, target, inputs), start)
        file = target.open("ab", buffering=0)

    def write_durably(data: bytes) -> None:
        with naming(target):
            while data:
                data = data[file.write(data) :]
            durable.sync_descriptor(file.fileno())

    with file:
        yield write_durably


def _publish_durably(operation: Operation, new: NewFile, content: bytes) -> None:
    new.write(content)
    new.flush()
    new.sync()
    operation.publish(new)
    durable.sync_names([new.path])


def _create(operation: Operation, path: Path, inputs: Sequence[Path]) -> NewFile:
    """Create a file that obeys the umask and is no more readable than any of `inputs`."""
    new = operation.create(path, reduce(and_, (p.stat().st_mode | 0o600 for p in inputs), 0o666))
    status.restrict_access(new.file.fileno(), inputs)
    return new
