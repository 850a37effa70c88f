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
    """Return whether `target` is a path whose content can be read back after writing."""
    return isinstance(target, Path) and not is_stream(target)


def _is_descriptor(path: Path) -> bool:
    """Return whether `path` names an open descriptor, as /dev/stdout does even if redirected."""
    for _ in range(_MOST_LINKS):
        if _DESCRIPTORS.fullmatch(os.path.realpath(path.parent)):
            return True
        if not path.is_symlink():
            break
        path = path.parent / os.readlink(path)
    return False


@contextmanager
def stream_writer(target: Path | BinaryIO) -> Iterator[Write]:
    """Yield a function that writes and flushes, and that names the stream in errors."""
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
                if os.name == "nt" and error.errno == errno.EINVAL:  # means a closed pipe there
                    raise BrokenPipeError(errno.EPIPE, "Broken pipe") from None
                raise

    try:
        yield write
    finally:
        if stream is not target:
            with suppress(OSError):  # it would only repeat a write that has failed already
                stream.close()
