"""Outputs other than a finished archive or a restored recording. All go by the same rule."""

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


def check(path: Path, judge: replacing.Judge, inputs: Sequence[Path] = ()) -> None:
    """Refuse an output before the work that it would take. Writing it asks again."""
    if not streams.is_stream(path):
        with Operation(inputs, [path]) as operation:
            operation.clear(path, judge)
            operation.create(path)  # shows that the folder takes one


@contextmanager
def whole_file(
    path: Path, judge: replacing.Judge, inputs: Sequence[Path] = ()
) -> Iterator[BinaryIO]:
    """A seekable file, which appears at `path` at the end, no more readable than `inputs`."""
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
        operation.clear(path, judge)
        new = _create(operation, path, inputs)
        yield new.file
        operation.publish(new)


def write_file(
    path: Path, content: bytes, judge: replacing.Judge, inputs: Sequence[Path] = ()
) -> None:
    with whole_file(path, judge, inputs) as file, naming(path):
        file.write(content)


@contextmanager
def rewriting(path: Path) -> Iterator[Callable[[bytes, Sequence[Path]], None]]:
    """For a manifest, which the caller reads, recognises as its own and writes anew, in one claim.

    The function takes the content, and the files that it tells of. It returns once it is durable.
    """
    with Operation([], [path]) as operation:
        operation.clear(path, replacing.for_named(force=True))

        def write(content: bytes, told_of: Sequence[Path]) -> None:
            _publish_durably(operation, _create(operation, path, told_of), content)

        yield write


@contextmanager
def growing_file(
    target: Path | BinaryIO, start: bytes, judge: replacing.Judge, inputs: Sequence[Path]
) -> Iterator[Callable[[bytes], object]]:
    """For a file that has its name from its `start` on. Each write is on the disk when it returns.

    It may grow all night, so it is claimed only while it is made. After that, being open for
    writing protects it.
    """
    if not (isinstance(target, Path) and streams.is_file(target)):
        with streams.stream_writer(target) as write:
            write(start)
            yield write
        return
    with Operation(inputs, [target]) as operation:
        operation.clear(target, judge)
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
    """The umask applies, and the file is no more readable than any of `inputs`."""
    new = operation.create(path, reduce(and_, (p.stat().st_mode | 0o600 for p in inputs), 0o666))
    status.confine(new.file.fileno(), inputs)
    return new
