"""Outputs that are written to and never replaced: pipes, devices and open descriptors."""

from __future__ import annotations

import errno
import os
import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from eegzip.errors import naming

Write = Callable[[bytes | memoryview], object]

_DESCRIPTORS = re.compile(r"/dev/fd|/proc/\d+/fd")
_MOST_LINKS = 40


def is_stream(path: Path) -> bool:
    return path.exists() and not path.is_dir() and (not path.is_file() or _is_descriptor(path))


def is_file(target: object) -> bool:
    """Whether what is written to `target` can be read again."""
    return isinstance(target, Path) and not is_stream(target)


def _is_descriptor(path: Path) -> bool:
    """As /dev/stdout is, even where the shell has pointed that at a plain file."""
    for _ in range(_MOST_LINKS):
        if _DESCRIPTORS.fullmatch(os.path.realpath(path.parent)):
            return True
        if not path.is_symlink():
            break
        path = path.parent / os.readlink(path)
    return False


@contextmanager
def stream_writer(target: Path | BinaryIO) -> Iterator[Write]:
    """Writes without delay, and puts the stream's name into errors."""
    stream = target
    if isinstance(stream, Path):
        # Behind a descriptor there may be a file that the shell has opened with `>>`.
        stream = stream.open("ab") if stream.is_file() else stream.open("wb")

    def write(data: bytes | memoryview) -> None:
        with naming(target if isinstance(target, Path) else "stdout"):
            try:
                stream.write(data)
                stream.flush()
            except OSError as error:
                if os.name == "nt" and error.errno == errno.EINVAL:  # its word for a closed pipe
                    raise BrokenPipeError(errno.EPIPE, "Broken pipe") from None
                raise

    try:
        yield write
    finally:
        if stream is not target:
            with suppress(OSError):  # it would only repeat a write that has failed already
                stream.close()
